# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers kinds of pulse into radars, and gives every pulse to its radar."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .descriptors import ROUGH, SPAN, UNTREATED, Words
from .following import follow
from .kinds import ECHO_REACH, Kind, find_kinds, is_clean, make_kind, overshadowed, timing_tolerance
from .schedule import Schedule, find_schedule, recurring
from .spans import Indices, nearest

# Without a schedule, a radar has at least so many pulses that can be measured, and they fill at
# most this share of the time. More is a link or a keyed carrier.
_LEAST_PULSES, _MOST_DUTY = 8, 0.3
# A pulse with this product of width and sweep is a chirp, which no link sends. Two make a radar.
_CHIRPED = 20
# The canceller cannot detect a pulse this far under the link, so such a train is a false alarm.
_WEAKEST = 10 ** (-6 / 10)
# A kind in a radar's band is its clutter under these shares of its power: ahead of it, and behind.
_CLUTTER = 0.1, 0.25
# Under this share it is, wherever it lies.
_FAINTEST_KIND = 0.01
# An echo may have this many times the power of its pulse, which a sidelobe may have sent.
_BRIGHTEST_ECHO = 16


@dataclass
class Train:
    """One radar's kinds of pulse, and their delays after the first kind."""

    kinds: list[Kind]
    offsets: list[float] = field(default_factory=lambda: [0.0])

    @property
    def schedule(self) -> Schedule:
        """That of the kind which shows it best."""
        return max(
            (kind for kind in self.kinds),
            key=lambda kind: len(kind.direct) * kind.schedule.explained**4,
        ).schedule

    @property
    def rises(self) -> list[float]:
        """When each kind's pulse begins."""
        return [at - kind.width / 2 for kind, at in zip(self.kinds, self.offsets, strict=True)]

    def put_in_order(self) -> None:
        """Sort the kinds by when they are sent. A steady train starts after its longest pause."""
        if len(self.schedule.intervals) == 1:
            pri, places = self.schedule.pri, np.sort(np.mod(self.rises, self.schedule.pri))
            first = places[np.argmax(np.diff(places, prepend=places[-1] - pri))]
            turns = np.floor((np.array(self.rises) - first + 1) / pri)
            self.offsets = (self.offsets - turns * pri).tolist()
        order = np.argsort(self.rises).tolist()
        self.kinds, self.offsets = [self.kinds[n] for n in order], [self.offsets[n] for n in order]


class Sorting:
    """The `trains` in some pulses. `radar` counts them from 1, and is 0 for a pulse of none.

    It corrects the time and the width of a pulse that was measured together with its clutter.
    """

    def __init__(self, words: Words, rate: float) -> None:
        self._words, self._rate = words, rate
        self.trains: list[Train] = []
        self.radar = np.zeros(len(words), np.int64)
        self.echo = np.zeros(len(words), bool)
        # Pulses that no weaker kind may take.
        self._taken = np.zeros(len(words), bool)
        for kind in find_kinds(words, rate):
            self._place(kind)
        for number, train in enumerate(self.trains, 1):
            self._search(train)
            self._claim(train, number)
        for number, train in enumerate(self.trains, 1):
            self._gather(train, number)
            train.put_in_order()

    def _search(self, train: Train) -> None:
        """Look for more kinds at fixed delays, among pulses that the canceller may have left."""
        words, first = self._words, train.kinds[0]
        starts = words["time"][first.direct[words["power"][first.direct] > first.peak / 4]]
        free = np.flatnonzero(~self._taken & (words["source"] <= ROUGH))
        if train.schedule.intervals and len(starts) and len(free) > 3:
            delays = words["time"][free] - starts[nearest(starts, words["time"][free])]
            near = abs(delays) < max(train.schedule.intervals)
            for delay, count in recurring(delays[near], train.schedule.tolerance):
                own = free[(abs(delays - delay) < train.schedule.tolerance) & ~self._taken[free]]
                if min(count, len(own)) > max(3, len(starts) / 2):
                    kind = make_kind(words, own, self._rate)
                    if is_clean(words, kind) and not self._is_known(train, kind, delay):
                        self._join(train, kind, delay)

    def _join(self, train: Train, kind: Kind, offset: float) -> None:
        number = 1 + next(n for n, each in enumerate(self.trains) if each is train)
        train.kinds.append(self._settled(replace(kind, schedule=train.schedule), number))
        train.offsets.append(offset)

    def _place(self, kind: Kind) -> None:
        for train in self.trains:
            offset = self._offset(train, kind)
            if self._is_known(train, kind, offset):
                return
            if offset is not None and is_clean(self._words, kind):
                self._join(train, kind, offset)
                return
        if self._is_radar(kind):
            self.trains.append(Train([self._settled(kind, len(self.trains) + 1)]))

    def _is_radar(self, kind: Kind) -> bool:
        own, clean = self._words[kind.direct], is_clean(self._words, kind)
        snr = np.sort(own["snr"])[-2:][0]
        if kind.schedule.intervals:
            # Among more pulses than a few, some gaps are alike by chance.
            enough = len(own) >= (3 if clean else _LEAST_PULSES)
            return bool(enough and snr > _WEAKEST)
        if clean and kind.width * abs(kind.sweep) > _CHIRPED:
            return len(own) > 1
        if np.count_nonzero(own["source"] <= ROUGH) < max(_LEAST_PULSES, len(own) / 2):
            return False
        words = self._words[self._words["treatment"] != UNTREATED]
        during = words[(words["time"] >= own["time"][0]) & (words["time"] <= own["time"][-1])]
        busy = during["width"][kind.in_band(during["frequency"])].sum()
        return bool(busy < _MOST_DUTY * (own["time"][-1] - own["time"][0]))

    def _offset(self, train: Train, kind: Kind) -> float | None:
        """The delay that the kind keeps after the train's first, if it keeps one."""
        first = train.kinds[0]
        tolerance = timing_tolerance(kind.width + first.width)
        starts, times = self._words["time"][first.direct], self._words["time"][kind.direct]
        later = np.searchsorted(starts, times).clip(1, len(starts) - 1)
        best: list[tuple[int, float]] = []
        for delays in times - starts[later - 1], times - starts[later]:
            found = recurring(delays, tolerance)
            best += [(count, value) for value, count in found]
        most = max(best, default=(0, 0))[0]
        if most < max(3, min(len(times), len(starts)) / 2):
            return None
        # Under a steady PRI it keeps a delay to the pulses on both sides.
        offset = min((value for count, value in best if count > 0.8 * most), key=abs)
        steady = len(train.schedule.intervals) == 1
        return math.remainder(offset, train.schedule.pri) if steady else offset

    def _is_known(self, train: Train, kind: Kind, offset: float | None) -> bool:
        return self._is_clutter(train, kind, offset) or self._is_misread(train, kind, offset)

    def _is_clutter(self, train: Train, kind: Kind, offset: float | None) -> bool:
        theirs, ours = train.schedule, kind.schedule
        sources = [
            each
            for each in train.kinds
            if each.in_band(kind.frequency) or kind.in_band(each.frequency)
        ]
        own_schedule = bool(ours.intervals) and len(kind.direct) >= _LEAST_PULSES
        if not theirs.intervals:
            # Most likely its pulses where they collide.
            first = train.kinds[0]
            rare = len(kind.direct) < len(first.direct) / (2 if sources else 10)
            unlike = bool(sources) and not math.isclose(kind.width, first.width, rel_tol=0.3)
            return (offset is not None and bool(sources)) or ((rare or unlike) and not own_schedule)
        if offset is not None and kind.peak < _FAINTEST_KIND * train.kinds[0].peak:
            return True
        if not sources:
            return False
        if offset is None:
            return not own_schedule or bool(theirs.fits(np.array(ours.intervals)).any())
        if not is_clean(self._words, kind):
            return True
        delays = [offset - at for at in train.offsets]
        behind = min(delays, key=abs) > -kind.width / 2 - sources[0].width
        return kind.peak < _CLUTTER[behind] * max(each.peak for each in sources)

    def _is_misread(self, train: Train, kind: Kind, offset: float | None) -> bool:
        """Whether it is a kind of the train itself, as clipping, clutter or the band distort it."""
        times = self._words["time"][kind.direct]
        for other, at in zip(train.kinds, train.offsets, strict=True):
            reach = (kind.width + other.width) / 2
            if offset is not None and abs(offset - at) < reach:
                return True
            if other.schedule.intervals:
                own = self._words["time"][other.direct]
                gaps = abs(times - own[nearest(own, times)])
                slack = min(abs(kind.width - other.width) / 2, train.schedule.pri / 100)
                if np.mean(train.schedule.fits(gaps, slack, 3) | (gaps < reach)) > 0.7:
                    return True
        return False

    def _settled(self, kind: Kind, number: int) -> Kind:
        """With its weak pulses too, now that its schedule tells them from echoes."""
        among = kind.members[~self._taken[kind.members]]
        self.radar[among], self._taken[among] = number, True
        if not kind.schedule.intervals:
            return kind
        times, powers = self._words["time"][among], self._words["power"][among]
        reach = min(kind.schedule.intervals) / 2
        echo = overshadowed(times, powers, reach, _BRIGHTEST_ECHO)
        echo |= (
            overshadowed(times, powers, 1.9 * reach, 1 / _BRIGHTEST_ECHO)
            & ~np.isin(among, kind.direct)
            & ~kind.schedule.kept_by(times)
        )
        echo |= overshadowed(-times[::-1], powers[::-1], reach, 1 / _BRIGHTEST_ECHO)[::-1]
        second = np.append(False, abs(np.diff(times) - kind.pair) < 2 * kind.schedule.tolerance)
        self.echo[among] = echo & ~second
        if np.count_nonzero(~echo) < 3:
            return kind
        kind = self._rescheduled(kind, among[~echo])
        kept = kind.schedule.kept_by(self._words["time"][kind.direct])
        if not kept.any():
            return kind
        strays = kind.direct[~kept]
        self.echo[strays] = self._words["power"][strays] < kind.peak / _BRIGHTEST_ECHO
        return replace(kind, direct=kind.direct[kept])

    def _rescheduled(self, kind: Kind, direct: Indices) -> Kind:
        found = find_schedule(self._words["time"][direct], kind.schedule.tolerance)
        return replace(kind, direct=direct, schedule=found if found.intervals else kind.schedule)

    def _claim(self, train: Train, number: int) -> None:
        """Take the pulses that come when the train's are due, however poorly they were measured."""
        schedule, words = train.schedule, self._words
        if not schedule.intervals:
            return
        own = self.radar == number
        free = np.flatnonzero(~self._taken | own)
        if len(free) == sum(len(kind.direct) for kind in train.kinds):
            return
        for index, due in enumerate(follow(words, free, train.kinds, train.offsets, schedule)):
            if not len(due):
                continue
            kind = train.kinds[index]
            self.echo[kind.direct] = True
            self.radar[due], self.echo[due], self._taken[due] = number, False, True
            long = due[
                (words["width"][due] > 1.5 * kind.width + 2) & (words["source"][due] <= ROUGH)
            ]
            for name in "time", "centre":
                words[name][long] += (kind.width - words["width"][long]) / 2
            words["width"][long], words["source"][long] = kind.width, SPAN
            train.kinds[index] = replace(kind, direct=due[np.argsort(words["time"][due])])

    def _gather(self, train: Train, number: int) -> None:
        """Give a train the rest of what was removed in its band: its clutter, or its collisions."""
        words, schedule = self._words, train.schedule
        for kind in train.kinds:
            free = (self.radar == 0) & (words["treatment"] != UNTREATED)
            free = np.flatnonzero(free & kind.in_band(words["frequency"]))
            if schedule.intervals:
                own, times = words["time"][kind.direct], words["time"][free]
                delays = times - own[(np.searchsorted(own, times + kind.width) - 1).clip(0)]
                reach = kind.width + min(ECHO_REACH * self._rate, min(schedule.intervals))
                behind = (delays > -kind.width) & (delays < reach)
                free = free[behind & (words["power"][free] < kind.peak)]
                self.echo[free] = True
            self.radar[free] = number
