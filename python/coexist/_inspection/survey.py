# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the radars of a stream of any length, from a canceller's input and its events."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray
from .._tracking.report import RadarReport
from .._tracking.sample_cleaner import PULSE_EVENT, sample_row
from .._tracking.spans import united
from .._tracking.stamps import Gap
from .deinterleave import Sorting
from .description import Evidence, describe
from .descriptors import UNTREATED, WORD, Words
from .detection import GUARD, Detector
from .exemplars import TAIL, Exemplars
from .held import HeldSamples
from .link_level import LinkLevel, measure_leads
from .pulses import MeasuredPulse, PulseSpool
from .radars import InspectedRadar
from .roster import Roster

# Samples that are measured at once, and pulses that are sorted at once. More would take memory,
# and fewer would take time.
_STRETCH, _BATCH = 1 << 20, 1 << 14
_NO_EVENTS = np.zeros(0, PULSE_EVENT)


class Survey:
    """Keeps the samples until their events have come, and so must be given both in step.

    Args:
        rate: Samples per second.
        on_pulse: Gets every pulse in order during `finish`, when the radars have their numbers and
            the link's level is known. Until then the pulses wait in a temporary file.
    """

    def __init__(
        self, rate: float, on_pulse: Callable[[MeasuredPulse], None] | None = None
    ) -> None:
        self._rate, self._on_pulse = rate, on_pulse
        self._held, self._detector, self._exemplars = HeldSamples(), Detector(rate), Exemplars()
        self._roster, self._spool = Roster(rate), PulseSpool(rate) if on_pulse else None
        self._events: list[NDArray[np.void]] = []
        self._words: list[Words] = []
        self._clipping: list[tuple[int, int]] = []
        self._link = LinkLevel()
        self._measured = self._done = self._lost = self._run = self._clipped = self._waiting = 0

    def follow(
        self, piece: ComplexArray | Gap, events: NDArray[np.void], done: int, report: RadarReport
    ) -> None:
        """Take what a canceller was given, and what it then had to say."""
        if not isinstance(piece, Gap):
            self.take(piece)
        self.add(events, done, report)
        for samples in piece.skips if isinstance(piece, Gap) else ():
            self.gap(samples)

    def take(self, samples: ComplexArray) -> None:
        """Hold the canceller's next input. The caller must not change it afterwards."""
        self._held.append(sample_row(samples))

    def add(self, events: NDArray[np.void], done: int, report: RadarReport) -> None:
        """Take the new events that begin before sample `done`, and the report at that point."""
        if len(events):
            self._events.append(events)
        self._detector.note(report)
        self._link.add(report.noise_var, done - self._done)
        if report.clipped > self._clipped:
            self._clipping.append((self._done, self._held.end))
        self._done, self._clipped = done, report.clipped
        if done - self._measured >= _STRETCH:
            self._measure(done - TAIL)

    def gap(self, samples: int | None) -> None:
        """Declare so many samples lost, or an unknown number, once all that were taken are done."""
        self._measure(self._held.end)
        self._held.drop(self._held.end)
        self._lost += samples or 0
        self._run += samples is None

    @property
    def link_db(self) -> float:
        """The link's power against full scale, or NaN if the samples had none."""
        return 10 * math.log10(self._link.power)

    def finish(self) -> tuple[InspectedRadar, ...]:
        """The radars, the strongest first. Call it once, when all that was taken is done."""
        self._measure(self._held.end)
        self._sort()
        radars = self._roster.finish(self.link_db)
        if self._spool and self._on_pulse:
            for pulse in self._spool.replay(radars, self.link_db):
                self._on_pulse(pulse)
        return tuple(radars.values())

    def _measure(self, end: int) -> None:
        link = self._link.of_stretch()
        events = np.concatenate([_NO_EVENTS, *self._events], dtype=_NO_EVENTS.dtype)
        if end < self._held.end:
            end = self._between_pulses(events, end)
        now = events["begin"] < end
        self._events = [events[~now]]
        if link > 0 and (now.any() or self._detector.has_missed):
            self._detect(events[now], end, link)
        self._measured = end
        self._clipping = [span for span in self._clipping if span[1] > end]
        self._held.drop(end - TAIL)

    def _between_pulses(self, events: NDArray[np.void], end: int) -> int:
        """A place at or before `end` that cuts no pulse, unless they leave no pause."""
        first, last = united(events["begin"] - GUARD, events["end"] + GUARD)
        cut = first[(first < end) & (last > end) & (first > end - _STRETCH // 2)]
        return int(cut[0]) if len(cut) else end

    def _detect(self, events: NDArray[np.void], end: int, link: float) -> None:
        words = self._detector.detect(self._held, self._measured, end, events, link)
        measure_leads(words, self._held)
        words["time"], words["run"] = words["centre"] + self._lost, self._run
        for first, last in self._clipping:
            # The canceller only counts the clipped samples, which must be the strongest pulses'.
            powers = words["power"] * ((words["centre"] >= first) & (words["centre"] < last))
            words["clipped"] |= powers > powers.max(initial=0) / 2
        # Not at the end of the samples, which could leave a batch too short to sort.
        if self._waiting >= _BATCH * (1 if end < self._held.end else 2):
            self._sort()
        self._exemplars.offer(words, self._held)
        self._words.append(words)
        self._waiting += len(words)

    def _sort(self) -> None:
        if not self._waiting:
            return
        words = np.concatenate(self._words, dtype=WORD)
        words = words.take(np.argsort(words["time"], kind="stable"))
        sorting = Sorting(words, self._rate)
        direct = (sorting.radar > 0) & ~sorting.echo
        real = direct | ((words["treatment"] != UNTREATED) & ~words["covered"])
        seen = Evidence(words, words[direct], self._exemplars, self._detector.shapes, self._rate)
        keys, bandwidth = [0], np.zeros(len(words))
        counts = np.bincount(sorting.radar[direct], minlength=len(sorting.trains) + 1).tolist()
        for train in sorting.trains:
            found = describe(train, seen)
            self._link.bound(found.link_bound)
            keys.append(self._roster.add(found, counts[train.number]))
            for kind, each in zip(train.kinds, found.radar.kinds, strict=True):
                bandwidth[kind.members] = bandwidth[kind.direct] = each.bandwidth
        if self._spool:
            numbers = np.array(keys)[sorting.radar[real]]
            self._spool.add(words[real], numbers, sorting.echo[real], bandwidth[real])
        self._words, self._waiting = [], 0
        self._exemplars.clear()
