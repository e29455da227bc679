# SPDX-License-Identifier: GPL-3.0-or-later
"""What a tracker knows about the radars."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .pattern import Path, split

# In the order of the core's enumeration.
STATES = ("clear", "acquiring", "locked")
# Keeps the clock within the range where it is exact.
LONGEST_SKIP = 2**48


@dataclass(frozen=True)
class TrackedRadar:
    """One radar. Times are in seconds and Dopplers in hertz if the sample rate is known, and
    otherwise in samples and turns a sample.

    Attributes:
        pri: The mean pulse repetition interval, or NaN while it is unknown.
        intervals: One cycle of a staggered PRI; one value if there is no stagger.
        pulse_width: The length of a flat pulse that holds its energy as this one does.
        isr_db: The radar's mean power over the link's, or NaN while the PRI is unknown.
        code: The pulse without its sub-pulse, of unit norm.
        pulse: The samples that hold most of the pulse, whose whole energy is 1.
        delays: Each echo's delay after the first.
        gains: Each echo's amplitude and latest phase, as a factor on `pulse`.
        dopplers: Each echo's Doppler, which aliases at the rate of the cycle. NaN if the
            pulses have random phases.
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


@dataclass(frozen=True)
class RadarReport:
    """A tracker's view after its latest input.

    Attributes:
        state: ``"locked"`` while pulses are predicted, ``"acquiring"`` while there are recent
            pulses but no prediction, and otherwise ``"clear"``.
        sample: The sample clock: samples taken in or skipped.
        noise_var: The variance of what the radar is measured against.
        over_budget: Symbols so far that got a cheaper method for lack of time.
        samp_rate: The sample rate that the units rest on, or None.
        radars: The radars whose pulse is known, strongest first.
    """

    state: str
    sample: int
    noise_var: float
    over_budget: int
    samp_rate: float | None
    radars: tuple[TrackedRadar, ...]


def tracked_radars(
    emitters: Sequence[Any],
    signal_power: float,
    samp_rate: float | None,
    code_of: Callable[[ComplexArray, int], ComplexArray],
) -> tuple[TrackedRadar, ...]:
    """Describe the core's emitters. `code_of` takes a pulse and the time of its first sample."""
    rate = samp_rate or 1.0
    radars = []
    for period, width, pulse, first, arrivals in emitters:
        paths = [Path(*arrival) for arrival in arrivals]
        intervals, echoes = ([period], paths) if math.isnan(period) else split(paths, period)
        times, gains, rotations = (np.array(column) for column in zip(*echoes, strict=True))
        power = sum(abs(path.gain) ** 2 for path in paths) / period
        radars.append(
            TrackedRadar(
                pri=period / len(intervals) / rate,
                intervals=np.array(intervals) / rate,
                pulse_width=width / rate,
                isr_db=10 * math.log10(power / signal_power)
                if power and signal_power
                else math.nan,
                code=code_of(pulse, first),
                pulse=pulse,
                delays=(times - times[0]) / rate,
                gains=gains,
                dopplers=rotations * (rate / math.tau / period),
            )
        )
    return tuple(sorted(radars, key=lambda r: math.inf if math.isnan(r.isr_db) else -r.isr_db))
