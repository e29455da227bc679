# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples, tags and spans on their way through a block. Places count from the first sample."""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import count as counter
from typing import Any

import numpy as np

from .._model.arrays import ComplexArray

# A span's first sample waits until its length is known, so a longer span is cut into pieces.
MAX_SPAN = 16384


class Backlog:
    """A queue of the samples from `start` up to `end`."""

    def __init__(self, start: int = 0) -> None:
        self.start = self.end = start
        self._pieces: deque[ComplexArray] = deque()

    def append(self, samples: ComplexArray) -> None:
        """Queue an array, which must not change afterwards."""
        if len(samples):
            self._pieces.append(samples)
            self.end += len(samples)

    def read(self, begin: int, out: ComplexArray) -> ComplexArray:
        """Fill `out` with the samples from `begin`, and return it."""
        skip, done = begin - self.start, 0
        for piece in self._pieces:
            part = piece[skip : skip + len(out) - done]
            out[done : done + len(part)] = part
            skip, done = max(skip - len(piece), 0), done + len(part)
            if done == len(out):
                break
        return out

    def span(self, begin: int, end: int) -> ComplexArray:
        """A copy of the samples from `begin` up to `end`."""
        return self.read(begin, np.empty(end - begin, np.complex64))

    def drop(self, until: int) -> None:
        """Forget the samples before `until`."""
        while self._pieces and self.start < until:
            piece = self._pieces.popleft()
            count = min(len(piece), until - self.start)
            if count < len(piece):
                self._pieces.appendleft(piece[count:])
            self.start += count


class TagQueue:
    """Tags that wait for their samples. On one sample they keep the order of their ranks."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, int, Any, Any, Any]] = []
        self._order = counter()

    def add(self, place: int, rank: int, key: Any, value: Any, source: Any) -> None:
        """Queue one."""
        heapq.heappush(self._heap, (place, rank, next(self._order), key, value, source))

    def before(self, end: int) -> Iterator[tuple[int, Any, Any, Any]]:
        """Take out those ahead of a place, as (place, key, value, source)."""
        while self._heap and self._heap[0][0] < end:
            place, _, _, key, value, source = heapq.heappop(self._heap)
            yield place, key, value, source


class SpanJoiner:
    """Joins spans that touch, so that they do not depend on where the stream was cut.

    Attributes:
        open: The span that reaches the latest sample, and so may yet grow; or None.
    """

    def __init__(self) -> None:
        self.open: tuple[int, int] | None = None

    def add(self, spans: Iterable[Sequence[int]], latest: int | None) -> list[tuple[int, int]]:
        """Take the next spans, and return those that are complete.

        `latest` is the end of the samples so far, or None if no span can grow.
        """
        joined = [self.open] if self.open else []
        for begin, end in spans:
            if joined and begin <= joined[-1][1]:
                joined[-1] = joined[-1][0], max(end, joined[-1][1])
            else:
                joined.append((begin, end))
        pieces = [
            (first, min(first + MAX_SPAN, end))
            for begin, end in joined
            for first in range(begin, end, MAX_SPAN)
        ]
        self.open = pieces.pop() if pieces and pieces[-1][1] == latest else None
        return pieces
