# SPDX-License-Identifier: GPL-3.0-or-later
"""The latest samples of a stream, in the blocks that they came in."""

from bisect import bisect_right

import numpy as np

from .._model.arrays import ComplexArray


class HeldSamples:
    """Copies only what is read, since pulses are a small part of a stream."""

    def __init__(self) -> None:
        self._blocks: list[ComplexArray] = []
        self._starts: list[int] = []
        self.begin = self.end = 0

    def append(self, samples: ComplexArray) -> None:
        """The caller must not change them afterwards."""
        if len(samples):
            self._blocks.append(samples)
            self._starts.append(self.end)
            self.end += len(samples)

    def drop(self, before: int) -> None:
        """Let go of the samples before this one."""
        self.begin = max(self.begin, before)
        count = max(bisect_right(self._starts, self.begin) - 1, 0)
        del self._blocks[:count], self._starts[:count]

    def pieces(self, begin: int, end: int) -> list[ComplexArray]:
        """Views that make up a span of held samples."""
        index, found = bisect_right(self._starts, begin) - 1, []
        while begin < end:
            start = self._starts[index]
            found.append(self._blocks[index][begin - start : end - start])
            begin, index = begin + len(found[-1]), index + 1
        return found

    def read(self, spans: list[tuple[int, int]]) -> ComplexArray:
        """The spans, end to end. Samples that are not held or not finite are 0."""
        parts: list[ComplexArray] = []
        for begin, end in spans:
            if begin < self.begin:
                parts.append(np.zeros(min(self.begin, end) - begin, np.complex64))
            parts += self.pieces(max(begin, self.begin), min(end, self.end))
            if end > self.end:
                parts.append(np.zeros(end - max(self.end, begin), np.complex64))
        samples = np.concatenate(parts or [np.zeros(0, np.complex64)])
        if not np.isfinite(samples.view(np.float32)).all():
            samples[~np.isfinite(samples)] = 0
        return samples
