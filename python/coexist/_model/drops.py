# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that a receiver loses, so that its count falls behind the radar's clock."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from .. import _checks


class Drops:
    """Pairs of an item of the stream, and how many samples were lost just before it."""

    def __init__(self, drops: Sequence[tuple[int, int]]) -> None:
        events = _checks.events("drops", drops, "count")
        counts = (_checks.integer("a count in drops", count, 1) for _, count in events)
        self._items = [item for item, _ in events]
        self._lost = list(accumulate(counts, initial=0))

    def runs(self, first: int, count: int) -> Iterator[tuple[int, int, int, bool]]:
        """Cut `count` items from item `first` at the drops.

        Yields each run's first item, its sample on the radar's clock, its length, and whether it
        starts the stream or follows a drop.
        """
        end = first + count
        while first < end:
            passed = bisect_right(self._items, first)
            stop = min([end, *self._items[passed : passed + 1]])
            fresh = first == (self._items[passed - 1] if passed else 0)
            yield first, first + self._lost[passed], stop - first, fresh
            first = stop
