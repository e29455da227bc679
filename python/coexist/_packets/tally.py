# SPDX-License-Identifier: GPL-3.0-or-later
"""Count each preamble once, by the best that either path made of it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum


class Fate(IntEnum):
    """In the order of progress."""

    BAD_HEADER, CUT_OFF, BAD_CHECKSUM, DELIVERED = range(4)


@dataclass(frozen=True)
class PacketCounts:
    """What became of the preambles that `ofdm_rx` has found.

    Attributes:
        delivered: Packets whose checksum held.
        bad_checksum: Packets whose checksum failed.
        bad_header: Preambles with no valid header.
        cut_off: Frames within which the samples ended, or another frame started.
    """

    delivered: int = 0
    bad_checksum: int = 0
    bad_header: int = 0
    cut_off: int = 0


class Tally:
    """Places that are less than `tolerance` apart belong to one frame."""

    def __init__(self, tolerance: int) -> None:
        self.counts = PacketCounts()
        self._tolerance = tolerance
        self._settled: Counter[Fate] = Counter()
        self._open: list[tuple[int, Fate]] = []
        self._waiting: Sequence[int] = ()

    def update(self, fates: Iterable[tuple[int, Fate]], waiting: Sequence[int]) -> None:
        """Take the fates at some places. Attempts at the `waiting` ones are still under way."""
        frames: list[tuple[int, Fate]] = []
        for place, fate in sorted([*self._open, *fates]):
            if frames and place - frames[-1][0] < self._tolerance:
                frames[-1] = frames[-1][0], max(fate, frames[-1][1])
            else:
                frames.append((place, fate))
        self._open, self._waiting, shown = [], waiting, []
        for place, fate in frames:
            awaited = any(abs(place - other) < self._tolerance for other in waiting)
            # The other path may be just about to find the latest frame.
            if not awaited and place != frames[-1][0]:
                self._settled[fate] += 1
                continue
            self._open.append((place, fate))
            if not awaited or fate is Fate.DELIVERED:
                shown.append(fate)
        total = self._settled + Counter(shown)
        self.counts = PacketCounts(**{fate.name.lower(): total[fate] for fate in Fate})

    def close(self) -> None:
        """The samples have ended, or some are lost."""
        self.update([(place, Fate.CUT_OFF) for place in self._waiting], ())
