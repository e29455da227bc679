# SPDX-License-Identifier: GPL-3.0-or-later
"""When a radar's pulses leave."""

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .arrays import RealArray

MAX_PRI = 1e12


@dataclass(frozen=True)
class Pulses:
    """Consecutive pulses: number `first` leaves at `origin`, and each one `elapsed` after that.

    The origin is a fraction, since a float loses sub-sample precision late in a stream.
    """

    first: int
    origin: Fraction
    elapsed: RealArray

    def turns(self, frequency: Fraction) -> RealArray:
        """The phase at each pulse of a tone that was at 0 on sample 0, in cycles."""
        turns: RealArray = float(frequency * self.origin % 1) + float(frequency) * self.elapsed
        return turns

    def since(self, sample: float) -> RealArray:
        """The time of each pulse from a finite sample."""
        since: RealArray = float(self.origin - Fraction(sample)) + self.elapsed
        return since


class Schedule:
    """A cycle of one or more intervals that has always been repeating. Pulse 0 leaves at 0.

    Attributes:
        mean_interval: Samples for each pulse, in the long run.
    """

    def __init__(self, pri: ArrayLike) -> None:
        intervals = _checks.reals("pri", pri, None, 1, MAX_PRI)
        *self._starts, self._cycle = accumulate(map(Fraction, intervals), initial=Fraction(0))
        self.mean_interval = float(self._cycle / len(intervals))

    def pulses(self, since: Fraction, until: Fraction) -> Pulses:
        """The pulses that leave from `since` up to, but not at, `until`."""
        first, length = self._next(since), len(self._starts)
        cycle, place = divmod(first, length)
        cycles, places = np.divmod(place + np.arange(max(self._next(until) - first, 0)), length)
        # Only those in use, since a cycle may hold thousands.
        used, places = np.unique(places, return_inverse=True)
        lags = np.array([float(self._starts[index] - self._starts[place]) for index in used])
        origin = cycle * self._cycle + self._starts[place]
        return Pulses(first, origin, cycles * float(self._cycle) + lags[places])

    def _next(self, time: Fraction) -> int:
        cycle, rest = divmod(time, self._cycle)
        return cycle * len(self._starts) + bisect_left(self._starts, rest)
