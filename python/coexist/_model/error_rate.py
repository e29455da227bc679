# SPDX-License-Identifier: GPL-3.0-or-later
"""A running symbol error rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ErrorCounts:
    """The errors, and the symbols that they are out of, as of each vector of a batch."""

    errors: NDArray[np.int64]
    symbols: NDArray[np.int64]


class ErrorCounter:
    """Counts over the last `window` vectors, or over all of them if that is 0."""

    def __init__(self, window: int) -> None:
        self._vectors = 0
        self._errors = 0
        # A ring of the errors in each vector of the window.
        self._recent = np.zeros(window, np.int64)

    def count(self, decided: NDArray[np.uint8], sent: NDArray[np.uint8]) -> ErrorCounts:
        """Add a batch of one or more vectors."""
        change = np.count_nonzero(decided != sent, axis=1).astype(np.int64)
        position = self._vectors + np.arange(len(change), dtype=np.int64)
        vectors = position + 1
        if window := len(self._recent):
            leaving = np.concatenate([self._recent[position[:window] % window], change[:-window]])
            self._recent[position[-window:] % window] = change[-window:]
            change -= leaving
            vectors = np.minimum(vectors, window)
        errors = self._errors + np.cumsum(change)
        self._vectors += len(change)
        self._errors = int(errors[-1])
        return ErrorCounts(errors, vectors * decided.shape[1])
