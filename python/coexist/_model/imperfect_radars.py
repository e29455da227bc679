# SPDX-License-Identifier: GPL-3.0-or-later
"""Radars as they really are, for measuring a canceller.

Each pulse is drawn in time, oversampled, and then filtered and decimated as a receiver would. That
shares nothing with the cancellers' model, or with ``radar_clutter_source``.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .arrays import ComplexArray, RealArray, complex_normal

_OVERSAMPLING = 8
_EDGE = 0.1e-6
# Samples on each side of a pulse, which hold the decimating filter's response.
_MARGIN = 16
# DME: each Gaussian's width at half its amplitude, their spacing, and pairs per second.
_DME_WIDTH, _DME_SPACING, _DME_RATE = 3.5e-6, 12e-6, 2700


@dataclass(frozen=True)
class ImperfectRadar:
    """In seconds and hertz. Jitters are rms. A `pri` of None makes it a DME station.

    Attributes:
        level_db: A pulse's power, against a link of unit power.
        group: The factors on the pulses of a group, `spacing` apart. Zero is a random phase.
        correlation: Of each scatterer's gain, from pulse to pulse.
        stagger: The shares of the PRI by which the pulses are late, in a cycle.
        bend: The share of the sweep that is cubic in time, which makes the chirp non-linear.
    """

    width: float
    pri: float | None
    level_db: float = 25.0
    sweep: float = 0.0
    offset: float = 0.0
    agility: float = 0.0
    freq_jitter: float = 0.0
    width_jitter: float = 0.0
    time_jitter: float = 0.0
    level_jitter_db: float = 0.0
    group: tuple[complex, ...] = (1,)
    spacing: float = 0.0
    scatterers: int = 0
    spread: float = 10e-6
    fall_db: float = 13.0
    clutter_db: float = -6.0
    correlation: float = 1.0
    stagger: tuple[float, ...] = (0,)
    bend: float = 0.0

    def samples(self, rng: np.random.Generator, rate: float, count: int) -> ComplexArray:
        """So many samples at that rate."""
        # Slow to import, and nothing else here needs it.
        from scipy.signal import resample_poly

        extent = 1.5 * self.width + self.spacing * len(self.group)
        extent += self.spread * bool(self.scatterers) + 4 * self.width * (self.pri is None)
        length = int(extent * rate) + 2 * _MARGIN
        times = np.arange(length * _OVERSAMPLING) / (rate * _OVERSAMPLING)
        samples = np.zeros(count + 2 * length, complex)
        scatterers = self._scatterers(rng, rate * _OVERSAMPLING)
        for start in self._starts(rng, count / rate):
            first = int(start * rate)
            fine = self._pulse(rng, times - (start - (first - _MARGIN) / rate))
            fine = fine + sum(gain * np.roll(fine, delay) for delay, gain in next(scatterers))
            samples[first : first + length] += resample_poly(fine, 1, _OVERSAMPLING)
        return samples[_MARGIN:][:count]

    def _starts(self, rng: np.random.Generator, seconds: float) -> RealArray:
        if self.pri is None:
            return np.sort(rng.uniform(0, seconds, rng.poisson(_DME_RATE * seconds)))
        starts = np.arange(rng.uniform(0, self.pri), seconds, self.pri)
        starts += self.pri * np.resize(self.stagger, len(starts))
        return np.clip(starts + self.time_jitter * rng.standard_normal(len(starts)), 0, seconds)

    def _pulse(self, rng: np.random.Generator, times: RealArray) -> ComplexArray:
        width = self.width * (1 + self.width_jitter * rng.standard_normal())
        offset = self.offset + self.freq_jitter * rng.standard_normal()
        offset += rng.uniform(-self.agility, self.agility)
        level_db = self.level_db + self.level_jitter_db * rng.standard_normal()
        pulse = np.zeros(len(times), complex)
        for index, factor in enumerate(self.group):
            since = times - index * self.spacing
            if self.pri is None:
                envelope = 0.5 ** ((2 * since / width - 4) ** 2)
            else:
                envelope = np.clip(np.minimum(since, width - since) / _EDGE + 0.5, 0, 1)
            turns = offset * times + self.sweep / (2 * width) * (since - width / 2) ** 2
            if self.bend:
                place = 2 * since / width - 1
                turns += self.bend * self.sweep * width * (place**4 / 16 - place**2 / 8)
            factor = factor or np.exp(2j * np.pi * rng.random())  # noqa: PLW2901
            pulse += factor * envelope * np.exp(2j * np.pi * turns)
        return pulse * 10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random())

    def _scatterers(
        self, rng: np.random.Generator, rate: float
    ) -> Iterator[list[tuple[int, complex]]]:
        places = rng.random(self.scatterers)
        delays = np.rint(places * self.spread * rate).astype(int).tolist()
        powers = 10 ** (-self.fall_db / 10 * places)
        sizes = np.sqrt(10 ** (self.clutter_db / 10) * powers / powers.sum())
        gains = complex_normal(rng, self.scatterers)
        while True:
            yield list(zip(delays, sizes * gains, strict=True))
            fresh = complex_normal(rng, self.scatterers)
            gains = self.correlation * gains + (1 - self.correlation**2) ** 0.5 * fresh


@dataclass(frozen=True)
class ImperfectScene:
    """Radars, and the rate and the time at which to record them."""

    radars: tuple[ImperfectRadar, ...]
    rate: float = 20e6
    seconds: float = 0.08

    def samples(self, rng: np.random.Generator) -> ComplexArray:
        """The radars alone."""
        count = round(self.rate * self.seconds)
        total: ComplexArray = np.sum([r.samples(rng, self.rate, count) for r in self.radars], 0)
        return total


_STEADY = ImperfectRadar(25e-6, 333.3e-6, sweep=5e6, offset=1e6)
_GROUPS = ImperfectRadar(0.15e-6, 40.38e-6, group=(0,) * 8, spacing=1.2e-6)
_DME = ImperfectRadar(_DME_WIDTH, None, group=(1, 1), spacing=_DME_SPACING)
_JITTERS = {"freq_jitter": 30e3, "width_jitter": 0.02, "time_jitter": 20e-9, "level_jitter_db": 0.2}

IMPERFECT_SCENES = {
    "steady": ImperfectScene((_STEADY,)),
    "still clutter": ImperfectScene((replace(_STEADY, scatterers=30),)),
    "long": ImperfectScene((ImperfectRadar(300e-6, 1100e-6, sweep=2e6),)),
    "agile": ImperfectScene((ImperfectRadar(8e-6, 263.1e-6, agility=3e6),)),
    "weak": ImperfectScene((replace(_STEADY, level_db=0),)),
    "moving clutter": ImperfectScene((replace(_STEADY, scatterers=30, correlation=0.99),)),
    "dme": ImperfectScene(
        tuple(
            replace(_DME, level_db=level_db, offset=offset)
            for level_db, offset in [(30, -0.5e6), (24, 0.5e6), (18, 0.5e6)]
        ),
        rate=2.5e6,
        seconds=0.16,
    ),
    "groups, random phases": ImperfectScene((_GROUPS,), seconds=0.02),
    "groups, code of signs": ImperfectScene(
        (replace(_GROUPS, group=(1, 1, -1, -1, 1, -1, 1, -1)),), seconds=0.02
    ),
    "magnetron": ImperfectScene(
        (replace(ImperfectRadar(2e-6, 263.1e-6, 30, offset=2e6), **_JITTERS),)  # type: ignore[arg-type]
    ),
}
# The most that `over_blanking_db` may be in each scene.
TARGETS_DB = {
    "steady": -17,
    "still clutter": -15,
    "long": -12,
    "agile": -10,
    "weak": -8,
    "moving clutter": -5,
    "dme": -5,
    "groups, random phases": -3,
    "groups, code of signs": -3,
    "magnetron": -2,
}


def random_radar(rng: np.random.Generator) -> ImperfectRadar:
    """A mixture of the behaviours of those scenes, for 20 MS/s."""

    def maybe(value: float, chance: float = 0.35) -> float:
        return value if rng.random() < chance else 0

    width = float(np.exp(rng.uniform(np.log(0.15e-6), np.log(300e-6))))
    grouped = width < 3e-6 and rng.random() < 0.5
    group = rng.choice([-1, 1], rng.integers(2, 9)) * rng.integers(2) if grouped else np.ones(1)
    jitter = maybe(rng.uniform(0.2, 2), 0.5)
    return ImperfectRadar(
        width,
        (40e-6 + 4 * width * len(group)) * rng.uniform(1, 5),
        level_db=rng.uniform(15, 45),
        sweep=maybe(rng.uniform(-8e6, 8e6), 0.6),
        offset=rng.uniform(-3e6, 3e6),
        agility=maybe(rng.uniform(0, 3e6), 0.25),
        **{name: jitter * value for name, value in _JITTERS.items()},  # type: ignore[arg-type]
        group=tuple(group.tolist()),
        spacing=width * rng.uniform(2, 4) + 0.8e-6,
        scatterers=int(maybe(int(rng.integers(1, 41)), 0.5)),
        spread=rng.uniform(1e-6, 15e-6),
        clutter_db=rng.uniform(-20, -3),
        correlation=float(rng.choice([0, 0.9, 0.99, 1])),
    )


def random_symbol_radar(rng: np.random.Generator, count: int) -> ComplexArray:
    """Samples of such a mixture, with pulses short enough for symbols of 256 carriers."""
    radar = random_radar(rng)
    while radar.width > 2e-6:
        radar = random_radar(rng)
    return radar.samples(rng, 20e6, count)


def over_blanking_db(link: ComplexArray, radar: ComplexArray, cleaned: ComplexArray) -> float:
    """The error over the last two thirds, against that of zeroing where the radar is stronger."""
    blanked: ComplexArray = np.where(abs(radar) ** 2 > np.mean(abs(link) ** 2), link, radar)
    ideal, ours = (np.sum(abs(error[len(link) // 3 :]) ** 2) for error in (blanked, cleaned - link))
    return float(10 * np.log10(ours / ideal))
