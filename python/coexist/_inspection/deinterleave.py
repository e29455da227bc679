# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers kinds of pulse into radars, and gives every pulse to its radar."""

import math
from dataclasses import replace

import numpy as np

from .descriptors import FITTED, ROUGH, SPAN, UNTREATED, Words
from .following import follow
from .kinds import (
    ECHO_REACH,
    RECOGNISABLE,
    Kind,
    find_kinds,
    is_clean,
    make_kind,
    overshadowed,
    resembling,
)
from .schedule import find_schedule, recurring
from .spans import Indices, nearest
from .train import ENOUGH, Train

# Pulses with no schedule that fill more of the time are a link or a keyed carrier.
_MOST_DUTY = 0.3
# A pulse with this product of width and sweep is a chirp, which no link sends. Two make a radar.
_CHIRPED = 20
# Under these SNRs a train is a false alarm: one of rough pulses, which noise makes, and one of flat
# ones, which the canceller cannot detect so far down.
_WEAKEST = 4, 0.25
# An echo may have this many times the power of its pulse, which a sidelobe may have sent.
_BRIGHTEST_ECHO = 16
# A pulse that is so many times its kind's width was measured together with something else.
_DRAWN_OUT = 1.5


def _is_radar(words: Words, kind: Kind) -> bool:
    own, clean = words.take(kind.direct), is_clean(words, kind)
    snr, measured = np.sort(own["snr"])[-2:][0], np.count_nonzero(own["source"] <= ROUGH)
    if kind.schedule.intervals:
        # The canceller fits the chips of a weak keyed pulse one by one.
        chips = measured < len(own) / 2 and kind.width > _MOST_DUTY * kind.schedule.pri
        return len(own) >= (ENOUGH, 3)[clean] and snr > _WEAKEST[clean] and not chips
    if clean and kind.width * abs(kind.sweep) > _CHIRPED:
        return measured > 1
    if measured < max((ENOUGH, 5)[clean], len(own) / 2) or snr < 1.5 * RECOGNISABLE:
        return False
    first, last = own["time"][[0, -1]]
    during = (words["treatment"] != UNTREATED) & (words["time"] >= first) & (words["time"] <= last)
    busy = words["width"][during & kind.in_band(words["frequency"])].sum()
    return bool(busy < _MOST_DUTY * (last - first))


class Sorting:
    """The `trains` in some pulses. `radar` holds a pulse's train's number, from 1, or 0.

    It corrects the time and the width of a pulse that was measured together with its clutter.
    """

    def __init__(self, words: Words, rate: float) -> None:
        self._words, self._rate = words, rate
        self.trains: list[Train] = []
        self.radar = np.zeros(len(words), np.int64)
        self.echo = np.zeros(len(words), bool)
        for kind in find_kinds(words, rate):
            self._place(kind)
        regular = [train for train in self.trains if train.schedule.intervals]
        for train in regular:
            self._search(train)
            self._follow(train)
        for train in self.trains:
            for index, kind in enumerate(train.kinds):
                if train in regular:
                    self._gather_clutter(train, kind)
                else:
                    train.kinds[index] = self._with_collisions(train, kind)
            train.choose_schedule()
            train.put_in_order()

    def _place(self, kind: Kind) -> None:
        for train in self.trains:
            offset = train.offset_of(kind)
            if train.explains(kind, offset):
                return
            if offset is not None and is_clean(self._words, kind):
                train.add(self._taken(replace(kind, schedule=train.schedule), train.number), offset)
                return
        if _is_radar(self._words, kind):
            number = len(self.trains) + 1
            self.trains.append(Train(number, self._words, self._taken(kind, number)))

    def _taken(self, kind: Kind, number: int) -> Kind:
        """With its weak pulses, and those that the canceller left, but not their echoes."""
        words, schedule = self._words, kind.schedule
        self.radar[kind.members] = number
        if not schedule.intervals:
            return kind
        left = (words["treatment"] == UNTREATED) & (words["snr"] > RECOGNISABLE)
        left = np.flatnonzero(left & (self.radar == 0))
        among = np.union1d(kind.members, left[resembling(words.take(left), kind)])
        if len(among) == len(kind.direct):
            return kind
        times, powers, half = (
            words["time"][among],
            words["power"][among],
            min(schedule.intervals) / 2,
        )
        echo = overshadowed(times, powers, half, _BRIGHTEST_ECHO)
        echo |= overshadowed(-times[::-1], powers[::-1], half, 1 / _BRIGHTEST_ECHO)[::-1]
        direct = among[~echo]
        if (found := find_schedule(times[~echo], kind.tolerance)).intervals:
            schedule = found
        direct = direct[schedule.kept_by(times[~echo])] if len(direct) else direct
        if len(direct) < len(kind.direct) / 2:
            direct, schedule = kind.direct, kind.schedule
        # A strong pulse in the clear is the radar's even off its schedule, as a marker is.
        clear = among[~echo & (powers > kind.peak / _BRIGHTEST_ECHO)]
        clear = clear[words["snr"][clear] > 2 * RECOGNISABLE]
        self.echo[kind.members] = True
        self.radar[clear], self.echo[clear] = number, False
        self.radar[direct], self.echo[direct] = number, False
        return replace(kind, direct=direct, schedule=schedule)

    def _search(self, train: Train) -> None:
        """Look for more kinds at fixed delays, among pulses that the canceller may have left."""
        words, first = self._words, train.kinds[0]
        starts = words["time"][first.direct[words["power"][first.direct] > first.peak / 4]]
        free = np.flatnonzero((self.radar == 0) & (words["source"] <= ROUGH))
        if not len(starts) or len(free) <= 3:
            return
        delays = words["time"][free] - starts[nearest(starts, words["time"][free])]
        near = abs(delays) < max(train.schedule.intervals)
        for delay, _ in recurring(delays[near], first.tolerance):
            own = free[(abs(delays - delay) < first.tolerance) & (self.radar[free] == 0)]
            if len(own) > max(3, len(starts) / 2):
                kind = replace(make_kind(words, own, self._rate), schedule=train.schedule)
                if is_clean(words, kind) and not train.explains(kind, delay):
                    train.add(self._taken(kind, train.number), delay)

    def _follow(self, train: Train) -> None:
        """Take the pulses that come when the train's are due, however poorly they were measured."""
        words, number = self._words, train.number
        free = np.flatnonzero((self.radar == 0) | (self.radar == number))
        if len(free) == sum(len(kind.direct) for kind in train.kinds) or train.is_complete():
            return
        found = follow(words, free, train.kinds, train.offsets, train.schedule)
        for index, (kind, due) in enumerate(zip(train.kinds, found, strict=True)):
            if np.any(words["source"][due] <= FITTED):
                self.echo[kind.direct] = True
                self.radar[due], self.echo[due] = number, False
                self._trim(due, kind.width)
                train.kinds[index] = replace(kind, direct=due[np.argsort(words["time"][due])])

    def _trim(self, pulses: Indices, width: float) -> None:
        words = self._words
        long = (words["width"][pulses] > _DRAWN_OUT * width + 2) & (
            words["source"][pulses] <= ROUGH
        )
        pulses = pulses[long]
        for name in "time", "centre":
            words[name][pulses] += (width - words["width"][pulses]) / 2
        words["width"][pulses], words["source"][pulses] = width, SPAN

    def _unclaimed(self, kind: Kind) -> Indices:
        free = (self.radar == 0) & (self._words["treatment"] != UNTREATED)
        return np.flatnonzero(free & kind.in_band(self._words["frequency"]))

    def _gather_clutter(self, train: Train, kind: Kind) -> None:
        """What was removed behind a pulse and in its band is its echo, or the second of a pair."""
        words, free = self._words, self._unclaimed(kind)
        own, times = words["time"][kind.direct], words["time"][free]
        delays = times - own[(np.searchsorted(own, times + kind.width) - 1).clip(0)]
        reach = kind.width + min(ECHO_REACH * self._rate, *train.schedule.intervals)
        free = free[(delays > -kind.width) & (delays < reach) & (words["power"][free] < kind.peak)]
        self.radar[free], self.echo[free] = train.number, True
        if not math.isnan(kind.pair):
            seconds = nearest(words["time"], own + kind.pair)
            seconds = seconds[abs(words["time"][seconds] - own - kind.pair) < 2 * kind.tolerance]
            self.radar[seconds], self.echo[seconds] = train.number, False

    def _with_collisions(self, train: Train, kind: Kind) -> Kind:
        """With no schedule to go by, all that was removed in a kind's band is its own."""
        words, free = self._words, self._unclaimed(kind)
        self.radar[free] = train.number
        # A fit under a pulse that is counted already would shorten the mean interval.
        own = words["time"][kind.members]
        apart = abs(words["time"][free] - own[nearest(own, words["time"][free])]) > kind.width
        self.echo[free[~apart]] = True
        similar = apart & (abs(np.log(words["width"][free] / kind.width)) < np.log(_DRAWN_OUT))
        similar &= words["power"][free] > kind.peak / _BRIGHTEST_ECHO
        if not similar.any():
            return kind
        whole = make_kind(words, np.union1d(kind.members, free[similar]), self._rate)
        return kind if whole.schedule.intervals else replace(kind, schedule=whole.schedule)
