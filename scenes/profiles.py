# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes for two passes and for profiles: short recordings, and one radar heard on two days."""

import math
from dataclasses import dataclass, replace

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.imperfect_radars import ImperfectRadar

from .radars import RATE
from .signals import Samples, power

_ALL = slice(None)
CHIRP = ImperfectRadar(25e-6, 0.84e-3, sweep=5e6, offset=1e6)
# Pulses of every kind that a link might be mistaken for.
ASSORTED = (
    CHIRP,
    ImperfectRadar(90e-6, 1e-3, sweep=4e6, offset=-4e6, bend=0.5),
    ImperfectRadar(5e-6, 0.5e-3, sweep=8e6),
    ImperfectRadar(15e-6, 0.5e-3, offset=2e6),
    ImperfectRadar(1e-6, 0.3e-3, 30),
    ImperfectRadar(0.2e-6, 0.3e-3, 35),
    ImperfectRadar(8e-6, 0.3e-3, agility=3e6),
)


@dataclass(frozen=True)
class Heard:
    """A radar over a Gaussian link of unit power."""

    link: Samples
    radar: Samples

    @property
    def samples(self) -> Samples:
        return (self.link + self.radar).astype(np.complex64)

    def error_db(self, cleaned: Samples, span: slice = _ALL) -> float:
        """Over ideal blanking's."""
        blanked = np.where(abs(self.radar) > 1, self.link, self.radar)
        return 10 * math.log10(power((cleaned - self.link)[span]) / power(blanked[span]))

    def first_three(self, pri: float) -> slice:
        """The samples that hold the first three pulses, which are so many samples apart."""
        return slice(round(int(np.argmax(abs(self.radar) > 0.5)) + 2.7 * pri))


def heard(
    rng: np.random.Generator, radar: ImperfectRadar, seconds: float, rate: float = RATE
) -> Heard:
    """With no pulse that the recording's start cuts short."""
    count, lead = round(seconds * rate), int(rng.integers(2000, 20_000))
    samples = np.pad(radar.samples(rng, rate, count), (lead, 0))[:count]
    return Heard(complex_normal(rng, count), samples)


def learnt(
    rng: np.random.Generator,
    *radars: ImperfectRadar,
    pulses: int = 100,
    known: "coexist.RadarProfile | None" = None,
) -> "coexist.RadarProfile":
    """From so many pulses of each radar in turn."""
    profile = known or coexist.RadarProfile()
    for radar in radars:
        canceller = coexist.PulseCanceller(RATE, profile=profile)
        canceller.process(heard(rng, radar, pulses * (radar.pri or 0)).samples)
        profile = canceller.profile()
    return profile


def random_chirp(rng: np.random.Generator) -> ImperfectRadar:
    """Of 10 to 100 us, 20 to 35 dB over the link."""
    width, sweep = 10 ** rng.uniform(-5, -4), rng.uniform(1e6, 6e6) * rng.choice([-1, 1])
    return ImperfectRadar(
        width, rng.uniform(0.5e-3, 1.2e-3), rng.uniform(20, 35), sweep, rng.uniform(-2e6, 2e6)
    )


def next_day_db(
    rng: np.random.Generator,
    radar: ImperfectRadar,
    profile: "coexist.RadarProfile | None",
    *,
    louder_db: float = 0,
    retuned: float = 0,
    rate: float = RATE,
) -> float:
    """The error over ideal blanking's, on the first three pulses of another recording."""
    assert radar.pri is not None
    changed = replace(radar, level_db=radar.level_db + louder_db, offset=radar.offset + retuned)
    scene = heard(rng, changed, 6 * radar.pri + 20_000 / rate, rate)
    cleaned = coexist.cancel_pulses(scene.samples, rate, profile=profile).samples
    return scene.error_db(cleaned, scene.first_three(radar.pri * rate))
