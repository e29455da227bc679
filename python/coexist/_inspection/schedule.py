# SPDX-License-Identifier: GPL-3.0-or-later
"""The intervals that a train of pulses keeps to, although some pulses are missing."""

import math
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from .._model.arrays import RealArray
from .spans import Indices, Mask, middle, nearest

# The most distinct intervals in a stagger, and its longest over its shortest.
_MOST_INTERVALS, _WIDEST = 16, 3.2
# An interval of a stagger is at least this frequent, against the most frequent, or comes in runs.
_RAREST = 0.3
# The share of the gaps that a schedule must explain.
_REGULAR = 0.6
# Gaps are checked against sums of up to so many intervals of a stagger.
_REACH = 12
# Any gap is near some multiple of an interval that is under so many tolerances.
_LEAST_GRID = 16
# Samples by which a measured PRI may be off.
_DRIFT = 0.05
# A gap is an outlier at so many times the median error.
_OUTLIER = 8
# Jittered intervals stay within this share of their median, but for this share of the gaps.
_JITTER, _STRAYS = 0.45, 0.25
# A gap of so many usual ones is a silence.
_SILENCE = 12


@dataclass(frozen=True)
class Schedule:
    """In samples.

    Attributes:
        timing: ``"steady"``, ``"staggered"``, ``"jittered"``, ``"random"`` or ``"unknown"``.
        intervals: One cycle, with each interval used `repeats` times in a row. None unless regular.
        tolerance: How far a gap may be from an interval.
        explained: The share of the gaps that are an interval, or a sum of them.
    """

    timing: str = "unknown"
    pri: float = math.nan
    intervals: tuple[float, ...] = ()
    repeats: int = 1
    tolerance: float = 0.0
    explained: float = 0.0

    def fits(self, gaps: RealArray, slack: float = 0.0, reach: int = 1 << 12) -> Mask:
        """Which gaps are a whole number of successive intervals, from 1 to `reach`."""
        tolerance = self.tolerance + slack
        if len(self.intervals) == 1:
            counts = np.rint(gaps / self.pri).clip(1, reach)
            drift = counts * _DRIFT
            telling = (self.pri > _LEAST_GRID * (self.tolerance + drift)) | (counts == 1)
            return (abs(gaps - counts * self.pri) < tolerance + drift) & telling
        cycle = np.repeat(self.intervals, self.repeats)
        times = np.cumsum(np.resize(cycle, len(cycle) + _REACH))
        telling = self.pri > _LEAST_GRID * self.tolerance * len(self.intervals)
        steps = np.arange(len(cycle))[:, None] + np.arange(1, 1 + min(reach, _REACH) ** telling)
        sums = np.sort(times[steps] - times[: len(cycle), None], axis=None)
        return abs(sums[nearest(sums, gaps)] - gaps) < tolerance

    def kept_by(self, times: RealArray) -> Mask:
        """Which pulses are on the schedule, as seen from a neighbour."""
        fits = self.fits(np.diff(times))
        return np.append(fits, False) | np.append(False, fits)


def recurring(gaps: RealArray, tolerance: float) -> list[tuple[float, int]]:
    """The gaps that recur, and how often, the shortest first."""
    left = np.sort(gaps)
    found: list[tuple[float, int]] = []
    while len(left) > 1 and len(found) < 2 * _MOST_INTERVALS:
        ends = np.searchsorted(left, left + 2 * tolerance)
        first = int(np.argmax(ends - np.arange(len(left))))
        if (count := ends[first] - first) < max(2, len(gaps) / (4 * _MOST_INTERVALS)):
            break
        found.append((float(left[first : ends[first]].sum() / count), int(count)))
        left = left[abs(left - found[-1][0]) > 1.5 * tolerance]
    return sorted(found)


def _distinct(gaps: RealArray, tolerance: float) -> list[float]:
    """The recurring gaps, but for those of missed pulses and of silences."""
    found = recurring(gaps, tolerance)
    most = max((count for _, count in found), default=0)
    kept: list[float] = []
    for value, count in found:
        if kept and value > _WIDEST * kept[0]:
            break
        own = abs(gaps - value) < tolerance
        in_runs = np.count_nonzero(own[1:] & own[:-1]) > max(0.6 * count, 1)
        sums = [a + b + c for a in kept for b in kept for c in (0, *kept)]
        missed = any(abs(value - each) < 1.5 * tolerance + value / 1000 for each in sums)
        if not missed and (count >= _RAREST * most or in_runs):
            kept.append(value)
    return kept


def _repeating(labels: Indices) -> list[int]:
    """The cycle that nearly all labels keep to between missed pulses, if it was seen twice."""
    breaks = np.flatnonzero(np.concatenate([[True], labels < 0, [True]]))
    longest = int(np.argmax(np.diff(breaks)))
    run = labels[breaks[longest] : breaks[longest + 1] - 1][: 1 << 10]
    if len(set(run.tolist())) == labels.max() + 1:
        for length in range(2, len(run) // 2 + 1):
            if run[length] == run[0] and np.array_equal(run[length:], run[:-length]):
                return run[:length].tolist()
    return []


def _pieced(labels: Indices) -> list[int]:
    """A cycle with one block of each interval, from what follows what."""
    blocks = [(label, len(list(run))) for label, run in groupby(labels.tolist())]
    after = np.zeros((labels.max() + 1,) * 2)
    for before, label in pairwise(label for label, _ in blocks if label >= 0):
        after[before, label] += 1
    np.fill_diagonal(after, 0)
    # Where less than a cycle was seen, the first block follows none.
    order = [int(np.argmin(after.sum(axis=0)))]
    while len(order) < len(after):
        after[:, order] = -1
        order.append(int(np.argmax(after[order[-1]])))
    # A block is whole if other intervals, and no missed pulses, lie on both sides of it.
    whole: dict[int, list[int]] = {}
    for (before, _), (label, length), (later, _) in zip(blocks, blocks[1:], blocks[2:]):  # noqa: B905
        if min(before, label, later) >= 0:
            whole.setdefault(label, []).append(length)
    lengths = {label: int(middle(np.array(each))) for label, each in whole.items()}
    usual = max(lengths.values() or [length for label, length in blocks if label >= 0])
    return [label for label in order for _ in range(lengths.get(label, usual))]


def _refined(gaps: RealArray, pri: float) -> float:
    """The gaps of missed pulses measure a steady PRI too. A few that are a little off do not."""
    counts = np.rint(gaps / pri).clip(1)
    errors = abs(gaps - counts * middle(gaps / counts))
    sound = errors <= _OUTLIER * middle(errors)
    return float(gaps[sound].sum() / counts[sound].sum())


def _regular(gaps: RealArray, tolerance: float) -> Schedule:
    values = np.array(_distinct(gaps, tolerance))
    if not 0 < len(values) <= _MOST_INTERVALS:
        return Schedule()
    labels = nearest(values, gaps)
    labels[abs(values[labels] - gaps) > tolerance] = -1
    cycle = [0] if len(values) == 1 else _repeating(labels) or _pieced(labels)
    # From the start of the block of the shortest interval.
    first = next((n for n, label in enumerate(cycle) if label == 0 != cycle[n - 1]), 0)
    cycle = cycle[first:] + cycle[:first]
    repeats = math.gcd(*(len(list(run)) for _, run in groupby(cycle)))
    intervals = tuple(values[cycle[::repeats]].tolist())
    timing = "steady" if len(values) == 1 else "staggered"
    found = Schedule(timing, sum(intervals) / len(intervals), intervals, repeats, tolerance)
    fits = found.fits(gaps)
    if len(values) == 1 and fits.any():
        pri = _refined(gaps[fits], found.pri)
        found = replace(found, pri=pri, intervals=(pri,))
    return replace(found, explained=np.count_nonzero(fits) / len(gaps))


def find_schedule(times: RealArray, tolerance: float) -> Schedule:
    """Of pulses in order, whose gaps are measured to within `tolerance`."""
    gaps = np.diff(times)
    if len(gaps) < 2:
        return Schedule()
    if (found := _regular(gaps, tolerance)).explained >= _REGULAR:
        return found
    usual = middle(gaps)
    near = abs(gaps - usual) < _JITTER * usual
    if len(gaps) > 3 and np.count_nonzero(~near) < max(_STRAYS * len(gaps), min(4, len(gaps) / 2)):
        return Schedule("jittered", float(gaps[near].mean()))
    if len(gaps) < _SILENCE:
        return Schedule()
    return Schedule("random", float(gaps[gaps < _SILENCE * usual].mean()))


def find_bursts(times: RealArray, schedule: Schedule) -> tuple[int, float]:
    """The pulses in a burst and the time from one to the next; 0 and NaN for an endless train."""
    if schedule.intervals:
        longest = max(schedule.intervals) + schedule.tolerance
        firsts = np.append(0, np.flatnonzero(np.diff(times) > longest) + 1)
        counts = np.diff(firsts, append=len(times))
        # The recording may have cut the first and the last, and missed pulses leave uneven runs.
        most = int(counts.max())
        whole = np.count_nonzero(counts == most)
        if whole >= max(2, 0.7 * (len(counts) - 2)) and most > 1:
            return most, middle(np.diff(times[firsts + counts - 1])[counts[1:] == most])
    return 0, math.nan
