# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins the frames of two passes, or of several antennas, so that each can only add to them."""

import heapq
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from .._wifi.receiver import WifiCounts, WifiFrame

# Frames that start closer than a training symbol belong to one transmission.
_SAME_START = 64
# No receiver gives a frame later than so many samples after its start.
_LATEST = 1 << 19


class Heard(NamedTuple):
    """A frame, good or bad, and its record in a capture."""

    frame: WifiFrame
    record: bytes


def _transmissions(
    first: Iterable[Heard], second: Iterable[Heard]
) -> Iterator[tuple[list[Heard], list[Heard]]]:
    """What each pass made of each."""
    passes = ((0, each) for each in first), ((1, each) for each in second)
    both: tuple[list[Heard], list[Heard]] = [], []
    start = None
    for index, each in heapq.merge(*passes, key=lambda item: item[1].frame.sample):
        if start is None or each.frame.sample - start >= _SAME_START:
            yield both
            both, start = ([], []), each.frame.sample
        both[index].append(each)
    yield both


class FrameUnion:
    """The second pass's frames, and the few good ones that only the first had."""

    def __init__(self) -> None:
        self._added = self._retried = self._mended = 0

    def frames(self, first: Iterable[Heard], second: Iterable[Heard]) -> Iterator[list[Heard]]:
        """Those of each transmission."""
        for old, new in _transmissions(first, second):
            spare = Counter(each.frame.data for each in new if each.frame.checksum_ok)
            for each in old:
                spare[each.frame.data] -= 1
                if each.frame.checksum_ok and spare[each.frame.data] < 0:
                    self._add(each, new)
            yield new

    def _add(self, good: Heard, frames: list[Heard]) -> None:
        """In the place of a bad one, if there is any."""
        self._added += 1
        self._retried += good.frame.retried
        for index, each in enumerate(frames):
            if not each.frame.checksum_ok:
                frames[index] = good
                self._mended += 1
                return
        frames.append(good)

    def counts(self, second: WifiCounts) -> WifiCounts:
        """The second pass's, corrected for the frames that were added."""
        return replace(
            second,
            delivered=second.delivered + self._added,
            retried=second.retried + self._retried,
            bad_checksum=second.bad_checksum - self._mended,
            bad_header=max(second.bad_header - (self._added - self._mended), 0),
        )


class LaneUnion:
    """The frames of the first of some receivers that run in step, and what the others add."""

    def __init__(self, lanes: int) -> None:
        self._union = FrameUnion()
        self._held: list[list[Heard]] = [[] for _ in range(lanes)]

    def add(self, lane: int, heard: list[Heard]) -> None:
        """Take a receiver's next frames."""
        self._held[lane] += heard

    def release(self, sample: float, left_out: Collection[int]) -> list[Heard]:
        """The frames that are settled, once every receiver has had so many samples."""
        end = sample - _LATEST if len(self._held) > 1 else math.inf
        # One transmission's frames stay together.
        for start in sorted((each.frame.sample for each in chain(*self._held)), reverse=True):
            end = start if end - _SAME_START < start < end else end
        done = [[each for each in held if each.frame.sample < end] for held in self._held]
        self._held = [[each for each in held if each.frame.sample >= end] for held in self._held]
        frames = done[0]
        for lane, others in enumerate(done):
            if lane and lane not in left_out:
                frames = list(chain.from_iterable(self._union.frames(others, frames)))
        return frames

    def counts(self, first: WifiCounts) -> WifiCounts:
        """The first receiver's, corrected for the frames that were added."""
        return self._union.counts(first)
