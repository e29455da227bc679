# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of pulse that one radar sends, and whether another kind is its own."""

import math

import numpy as np

from .descriptors import FITTED, Words
from .kinds import Kind, is_clean
from .schedule import recurring
from .spans import nearest

# So many pulses do not keep to a schedule by chance.
ENOUGH = 8
# A kind in a radar's band is its clutter under these shares of its power: ahead of it, and behind.
_CLUTTER = 0.1, 0.25
# Under this share it is, wherever it lies.
_FAINTEST = 0.01
# A kind is another's misreading if this share of its pulses come when the other's are due.
_COINCIDENT = 0.7
# Among pulses that come at random, a kind is their collisions if it is so many times rarer: in
# another band, and in theirs.
_RARER = 10, 2


class Train:
    """`offsets` are the delays of the `kinds` after the first that was found."""

    def __init__(self, number: int, words: Words, kind: Kind) -> None:
        self.number, self._words = number, words
        self.kinds, self.offsets, self.schedule = [kind], [0.0], kind.schedule

    @property
    def rises(self) -> list[float]:
        """When each kind's pulse begins."""
        return [at - kind.width / 2 for kind, at in zip(self.kinds, self.offsets, strict=True)]

    def add(self, kind: Kind, offset: float) -> None:
        """Take a kind, and its schedule if it shows that better."""
        self.kinds.append(kind)
        self.offsets.append(offset)
        self.choose_schedule()

    def choose_schedule(self) -> None:
        """Take that of the kind with the most pulses that keep to it."""
        best = max(self.kinds, key=lambda kind: len(kind.direct) * kind.schedule.explained**4)
        self.schedule = best.schedule

    def put_in_order(self) -> None:
        """Sort the kinds by when they are sent. A steady train starts after its longest pause."""
        if len(self.schedule.intervals) == 1:
            pri, places = self.schedule.pri, np.sort(np.mod(self.rises, self.schedule.pri))
            first = places[np.argmax(np.diff(places, prepend=places[-1] - pri))]
            turns = np.floor((np.array(self.rises) - first + 1) / pri)
            self.offsets = (self.offsets - turns * pri).tolist()
        order = np.argsort(self.rises).tolist()
        self.kinds, self.offsets = [self.kinds[n] for n in order], [self.offsets[n] for n in order]

    def is_complete(self) -> bool:
        """Whether no pulse is missing, from the first of all the pulses to the last."""
        times, longest = self._words["time"], max(self.schedule.intervals) + self.schedule.tolerance
        gaps = (np.diff(times[k.direct], prepend=times[0], append=times[-1]) for k in self.kinds)
        return all(each.max() < longest for each in gaps)

    def offset_of(self, kind: Kind) -> float | None:
        """The delay that a kind keeps after the first, if it keeps one."""
        first, steady = self.kinds[0], len(self.schedule.intervals) == 1
        # Another radar's PRI may be a multiple of this one's.
        if steady and _has_schedule(kind) and abs(kind.schedule.pri / self.schedule.pri - 1) > 0.3:
            return None
        starts, times = self._words["time"][first.direct], self._words["time"][kind.direct]
        later = np.searchsorted(starts, times).clip(1, len(starts) - 1)
        tolerance = math.hypot(kind.tolerance, first.tolerance)
        found = recurring(times - starts[later - 1], tolerance)
        found += recurring(times - starts[later], tolerance)
        most = max((count for _, count in found), default=0)
        lit = np.count_nonzero(self._words["power"][first.direct] > first.peak / 2)
        if most < max(3, min(len(times), len(starts)) / 2, lit / 3 * (not kind.schedule.intervals)):
            return None
        offset = min((value for value, count in found if count > 0.8 * most), key=abs)
        return math.remainder(offset, self.schedule.pri) if steady else offset

    def explains(self, kind: Kind, offset: float | None) -> bool:
        """Whether a kind, at that `offset_of`, is only this radar's pulses seen another way."""
        sources = [each for each in self.kinds if each.shares_band(kind)]
        if not self.schedule.intervals:
            return self._are_collisions(kind, offset, bool(sources))
        return (
            self._is_correction(kind)
            or self._is_clutter(kind, offset, sources)
            or self._is_misread(kind, offset)
        )

    def _are_collisions(self, kind: Kind, offset: float | None, in_band: bool) -> bool:
        first = self.kinds[0]
        rare = len(kind.direct) < len(first.direct) / _RARER[in_band]
        unlike = in_band and not math.isclose(kind.width, first.width, rel_tol=0.3)
        same = abs(kind.frequency - first.frequency) < first.band / 2
        rough = is_clean(self._words, first) and not is_clean(self._words, kind)
        fixed = offset is not None and in_band
        return fixed or ((rare or unlike or same or rough) and not _has_schedule(kind))

    def _is_correction(self, kind: Kind) -> bool:
        """Whether it is the canceller's faint fits to what was left of this radar."""
        own = self._words.take(kind.direct)
        fitted = np.count_nonzero(own["source"] == FITTED) > len(own) / 2
        if not fitted or kind.peak > _CLUTTER[0] * self.kinds[0].peak:
            return False
        known = np.concatenate([self._words["shape"][each.direct] for each in self.kinds])
        return not self._is_apart(kind) or np.isin(own["shape"], known).mean() > 0.5

    def _is_apart(self, kind: Kind, reach: int = 1) -> bool:
        """Whether it keeps to a schedule, and not to sums of up to `reach` of these intervals."""
        intervals = np.array(kind.schedule.intervals)
        return (
            _has_schedule(kind) and not self.schedule.fits(intervals, kind.tolerance, reach).any()
        )

    def _is_clutter(self, kind: Kind, offset: float | None, sources: list[Kind]) -> bool:
        if offset is None:
            if not sources:
                # A faint echo may be seen only after every other pulse.
                reach = 3 if kind.peak < 2 * _FAINTEST * self.kinds[0].peak else 1
                return _has_schedule(kind) and not self._is_apart(kind, reach)
            rough = not is_clean(self._words, kind) and kind.peak < self.kinds[0].peak
            return rough or not self._is_apart(kind)
        if not sources:
            return kind.peak < _FAINTEST * self.kinds[0].peak
        delay = min((offset - at for at in self.offsets), key=abs)
        behind = bool(delay > -kind.width / 2 - sources[0].width)
        weak = kind.peak < _CLUTTER[behind] * max(each.peak for each in sources)
        return weak or not is_clean(self._words, kind)

    def _is_misread(self, kind: Kind, offset: float | None) -> bool:
        """Whether it is one of the kinds, as clipping, clutter or the band's edge distorts it."""
        times = self._words["time"][kind.direct]
        for other, at in zip(self.kinds, self.offsets, strict=True):
            reach, own = (kind.width + other.width) / 2, self._words["time"][other.direct]
            if offset is not None and abs(offset - at) < reach:
                # Two carriers at once are two kinds.
                return other.shares_band(kind) or kind.peak < _CLUTTER[0] * other.peak
            gaps = abs(times - own[nearest(own, times)])
            slack = min(abs(kind.width - other.width) / 2, self.schedule.pri / 100)
            if np.mean(self.schedule.fits(gaps, slack, 3) | (gaps < reach)) > _COINCIDENT:
                return True
        return False


def _has_schedule(kind: Kind) -> bool:
    return bool(kind.schedule.intervals) and len(kind.direct) >= ENOUGH
