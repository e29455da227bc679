# SPDX-License-Identifier: GPL-3.0-or-later
"""What a tracker knows about the radars."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .echoes import Factors, factor, pulse_width
from .intervals import corrects, steady_intervals
from .pattern import Path, last_pulse, split

# In the order of the core's enumeration.
STATES = ("clear", "acquiring", "locked")
# Keeps the clock within the range where it is exact.
LONGEST_SKIP = 2**48
# The most windows between two factorings of a shape.
_EPOCH = 4096


@dataclass(frozen=True)
class TrackedRadar:
    """One radar. Times are in seconds and Dopplers in hertz if the sample rate is known, and
    otherwise in samples and cycles per sample.

    Attributes:
        pri: The mean pulse repetition interval, or NaN while it is unknown.
        intervals: One cycle of a staggered PRI; one value if there is no stagger.
        pulse_width: The length of a rectangular pulse with the same spread of energy.
        isr_db: The radar's mean power over the link's, or NaN while the PRI is unknown.
        code: The pulse without its sub-pulse, of unit norm.
        pulse: The samples that hold most of the pulse, whose whole energy is 1.
        delays: Each echo's delay after the first.
        gains: Each echo's amplitude and latest phase, as a factor on `pulse`.
        dopplers: Each echo's Doppler, which aliases at the rate of the cycle. NaN if the
            pulses have random phases.
        delay_profile: Each echo's share of the recent mean power. With `delays`, it is the
            clutter's power delay profile.
        id: From 1. It stays with this kind of pulse for as long as that is known.
    """

    pri: float
    intervals: RealArray
    pulse_width: float
    isr_db: float
    code: ComplexArray
    pulse: ComplexArray
    delays: RealArray
    gains: ComplexArray
    dopplers: RealArray
    delay_profile: RealArray = field(default_factory=lambda: np.zeros(0))
    id: int = 0


@dataclass(frozen=True)
class RadarReport:
    """A tracker's view after its latest input.

    Attributes:
        state: ``"locked"`` while pulses are predicted, ``"acquiring"`` while there are recent
            pulses but no prediction, and otherwise ``"clear"``.
        sample: The sample clock: samples taken in or skipped.
        noise_var: The variance of the background: the noise for symbols, and the link's power for
            raw samples.
        over_budget: Symbols so far that got a cheaper method for lack of time.
        samp_rate: The sample rate that the units rest on, or None.
        radars: The radars whose pulse is known, strongest first.
        residue_db: An estimate of the error in the recent output, over the link's power: the radar
            that is left and the link that was lost with it. Minus infinity while the state is
            clear, and NaN where a method makes no estimate.
        clipped: Raw samples so far that lay on the converter's rail. Symbols do not show them.
        clipping_db: The gain reduction that would avoid the recent clipping, or 0.
    """

    state: str
    sample: int
    noise_var: float
    over_budget: int
    samp_rate: float | None
    radars: tuple[TrackedRadar, ...]
    residue_db: float = math.nan
    clipped: int = 0
    clipping_db: float = 0.0


def clipping_advice(samples: int, clipping_db: float) -> str:
    """What to tell the user."""
    return (
        f"{samples:,} samples are clipped, and the link under them is lost; take at least"
        f" {math.ceil(clipping_db)} dB off the radio's gain"
    )


def skip_clock(canceller: Any, samples: int | None) -> None:
    """Move a core's clock over so many samples, or with None over an unknown number."""
    if samples is None:
        canceller.skip_unknown()
    else:
        canceller.skip(samples)


class Snapshot:
    """A report that is worked out only if it is asked for, which takes longer than a symbol."""

    def __init__(
        self,
        state: str,
        over_budget: int,
        make: Callable[[], RadarReport],
        clipping: tuple[int, float] = (0, 0.0),
    ) -> None:
        self.clipping = clipping
        self.state, self.over_budget, self._make = state, over_budget, make
        self._report: RadarReport | None = None

    def report(self) -> RadarReport:
        """From any thread."""
        if self._report is None:
            self._report = self._make()
        return self._report


class _Emitter(NamedTuple):
    """As the core gives it."""

    id: int
    period: float
    width: float
    pulse: ComplexArray
    first: int
    arrivals: list[tuple[float, complex, float, float]]
    experience: float
    history: list[float]


class Reporter:
    """Makes the reports of one core. `code_of` takes a pulse and the time of its first sample."""

    def __init__(self, code_of: Callable[[ComplexArray, int], ComplexArray]) -> None:
        self._code_of = code_of
        self._factors: dict[tuple[int, ...], Factors | None] = {}

    def snapshot(
        self, core: Any, noise_var: float, over_budget: int, samp_rate: float | None
    ) -> Snapshot:
        """The caller keeps the core from running meanwhile, but not while it reads the report."""
        link_power, residue, found = core.link_power(), core.residue(), core.emitters()
        state, clock = STATES[core.state()], core.clock()
        clipping = core.clipped(), core.clipping_db()

        def report() -> RadarReport:
            emitters = [_Emitter(*emitter) for emitter in found.listed()]
            radars = [
                self._describe(emitter, factors, link_power, samp_rate or 1.0)
                for emitter, factors in zip(emitters, self._factored(emitters), strict=True)
            ]
            radars.sort(key=lambda radar: math.inf if math.isnan(radar.isr_db) else -radar.isr_db)
            residue_db = _ratio_db(residue, link_power) if residue else -math.inf
            return RadarReport(
                state,
                clock,
                noise_var,
                over_budget,
                samp_rate,
                tuple(radars),
                residue_db,
                *clipping,
            )

        return Snapshot(state, over_budget, report, clipping)

    def _factored(self, emitters: Sequence[_Emitter]) -> list[Factors | None]:
        """Factoring is expensive, so it is repeated only once a shape has learnt much more."""
        known = dict(self._factors)
        factors: dict[tuple[int, ...], Factors | None] = {}
        for emitter in emitters:
            experience = int(emitter.experience)
            epoch = min(experience, _EPOCH).bit_length() // 2 + experience // _EPOCH
            key = emitter.id, epoch, round(4 * math.log(emitter.width))
            if key not in known:
                known[key] = factor(emitter.pulse, emitter.first) if experience else None
            factors[key] = known[key]
        self._factors = factors
        return list(factors.values())

    def _describe(
        self, emitter: _Emitter, factors: Factors | None, link_power: float, rate: float
    ) -> TrackedRadar:
        period, paths = emitter.period, [Path(*arrival) for arrival in emitter.arrivals]
        intervals, echoes = ([period], paths) if math.isnan(period) else split(paths, period)
        pri = period / len(intervals)
        power = sum(abs(path.gain) ** 2 for path in paths) / period
        seen = steady_intervals(emitter.history)
        if corrects(seen, pri, [path.time for path in echoes]):
            intervals, pri = list(seen), float(seen.mean())
            echoes = last_pulse(echoes, min(intervals))
            power = sum(abs(path.gain) ** 2 for path in echoes) / pri
        if factors is not None:
            width = pulse_width(factors.pulse)
            emitter = emitter._replace(pulse=factors.pulse, first=factors.first, width=width)
            echoes = sorted(
                (
                    Path(time + delay, gain * scale, rotation, power * abs(scale) ** 2)
                    for time, gain, rotation, power in echoes
                    for delay, scale in zip(factors.delays, factors.gains, strict=True)
                ),
                key=lambda path: path.time,
            )
        times, gains, rotations, powers = (np.array(c) for c in zip(*echoes, strict=True))
        return TrackedRadar(
            pri=pri / rate,
            intervals=np.array(intervals) / rate,
            pulse_width=emitter.width / rate,
            isr_db=_ratio_db(power, link_power),
            code=self._code_of(emitter.pulse, emitter.first),
            pulse=emitter.pulse,
            delays=(times - times[0]) / rate,
            gains=gains,
            dopplers=rotations * (rate / math.tau / period),
            delay_profile=powers / (powers.sum() or 1),
            id=emitter.id,
        )


def _ratio_db(power: float, reference: float) -> float:
    return 10 * math.log10(power / reference) if power and reference else math.nan
