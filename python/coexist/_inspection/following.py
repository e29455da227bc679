# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a schedule outward from its strongest pulses, and takes what lies where one is due.

In a sidelobe a pulse is weaker than its own clutter, so only its time tells it from an echo.
"""

import itertools
from bisect import bisect_left, bisect_right

import numpy as np

from .._model.arrays import RealArray
from .descriptors import SPAN, UNTREATED, Words
from .kinds import RECOGNISABLE, Kind
from .schedule import Schedule
from .spans import Indices, nearest

# Intervals without a pulse after which the schedule is given up.
_MOST_MISSES = 48
# Samples by which the canceller's span of a pulse may begin before it.
_MARGIN = 24
# Clutter may break a pulse up. A part under this share of its width must be its very start.
_SMALLEST_PART = 0.2
# The pulses on each side of the first from which the place in a stagger's cycle is found.
_NEIGHBOURS = 64


class _Slot:
    """The pulses that could be one kind of a train."""

    def __init__(
        self, words: Words, among: Indices, kind: Kind, offset: float, tolerance: float
    ) -> None:
        own = words.take(among)
        # A peak that the canceller left must look the part too.
        usable = (own["treatment"] != UNTREATED) | kind.in_band(own["frequency"])
        small = own["width"] < kind.width * _SMALLEST_PART
        usable &= ~small | (own["snr"] > RECOGNISABLE)
        own, among, small = own[usable], among[usable], small[usable]
        self.offset, self.width, self._tolerance = offset, kind.width, tolerance
        self._slack = tolerance + 1 + kind.width / 8
        # Stronger clutter may hide a pulse's start.
        self._latest = self._slack + (1 - _SMALLEST_PART) * kind.width
        early = self._slack + _MARGIN * (own["source"] == SPAN)
        rises, falls = own["time"] - own["width"] / 2, own["time"] + own["width"] / 2
        late = np.where(small, tolerance + 1, self._latest)
        early = np.where(small, tolerance + 1, early)
        columns = (each[np.argsort(rises)].tolist() for each in (rises, falls, among, early, late))
        self._rises, self._falls, self._indices, self._early, self._late = columns
        self.found: list[int] = []

    def take(self, start: float) -> float | None:
        """If the train that starts then has this pulse, by how much it is measured to be late."""
        rise = start + self.offset - self.width / 2
        fall, best, least = rise + self.width, -1, np.inf
        first = bisect_left(self._rises, rise - self._slack - _MARGIN)
        for n in range(first, bisect_right(self._rises, rise + self._latest)):
            late, over = self._rises[n] - rise, self._falls[n] - fall
            # Clutter draws a pulse out, but leaves its rise where it was.
            error = abs(late) + abs(over)
            if -self._early[n] < late < self._late[n] and over > -self.width and error < least:
                best, least = n, error
        if best < 0:
            return None
        self.found.append(self._indices[best])
        exact = least < 2 * self._tolerance
        return (self._rises[best] + self._falls[best] - rise - fall) / 2 if exact else 0.0


def _phase(cycle: RealArray, starts: RealArray, start: float, tolerance: float) -> int:
    """The interval of the cycle that follows `start`."""
    if len(cycle) == 1:
        return 0
    place, ends = int(np.searchsorted(starts, start)), np.cumsum(np.append(0, cycle))
    near = starts[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS] - start
    within = (ends[:-1, None] + near) % ends[-1]
    return int(np.argmax((abs(ends[nearest(ends, within)] - within) < 2 * tolerance).sum(axis=1)))


def _walk(slots: list[_Slot], start: float, steps: list[float], known: list[float]) -> list[float]:
    """Through the `steps` in turn, until it meets a `known` start. Returns the starts passed."""
    place = bisect_left(known, start)
    limit = known[place] if steps[0] > 0 else known[place - 1]
    found: list[float] = []
    missed: list[float] = []
    for step in itertools.cycle(steps):
        start += step
        if len(missed) > _MOST_MISSES or (limit - start) / step < 0.5:
            break
        lates = [late for slot in slots if (late := slot.take(start)) is not None]
        if not lates:
            missed.append(start)
            continue
        start += sum(lates) / len(lates) / 2
        # A stagger's cycle may be known only in part, so that a miss is no proof of a weak pulse.
        found += [*missed, start] if len(steps) == 1 else [start]
        missed = []
    return found


def follow(
    words: Words, among: Indices, kinds: list[Kind], offsets: list[float], schedule: Schedule
) -> list[Indices]:
    """For each kind, which of the pulses `among` are on the schedule."""
    pairs = list(zip(kinds, offsets, strict=True))
    slots = [_Slot(words, among, kind, at, schedule.tolerance) for kind, at in pairs]
    starts = np.concatenate([words["time"][kind.direct] - at for kind, at in pairs])
    powers = np.concatenate([words["power"][kind.direct] for kind in kinds])
    cycle, ordered = np.repeat(schedule.intervals, schedule.repeats), np.sort(starts)
    half = min(schedule.intervals) / 2
    first, last = words["time"][0] - max(offsets), words["time"][-1] - min(offsets)
    known = [first - cycle.max(), last + cycle.max()]
    for start in starts[np.argsort(-powers)].tolist():
        place = bisect_left(known, start, 1, len(known) - 1)
        if min(start - known[place - 1], known[place] - start) < half:
            continue
        steps = np.roll(cycle, -_phase(cycle, ordered, start, schedule.tolerance))
        for slot in slots:
            slot.take(start)
        before = _walk(slots, start, (-steps[::-1]).tolist(), known)
        known[place:place] = *before[::-1], start, *_walk(slots, start, steps.tolist(), known)
    return [np.unique(np.array(slot.found, np.int64)) for slot in slots]
