# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's energy went, and whether a link was left."""

from collections import deque

import numpy as np

from .._model.arrays import ComplexArray
from .._tracking.sample_cleaner import Batch
from .link_search import holds_link

# The shortest result that is searched for a link.
_LEAST_SAMPLES = 1 << 14


def _energy(samples: ComplexArray) -> float:
    with np.errstate(all="ignore"):
        total = float(np.einsum("i,i", *[samples.view(np.float32)] * 2))
    return (
        total
        if np.isfinite(total)
        else float(np.sum(abs(samples[np.isfinite(samples)].astype(complex)) ** 2))
    )


class Ledger:
    """Takes a canceller's input and its results."""

    def __init__(self) -> None:
        self.link_found = False
        self._held: deque[ComplexArray] = deque()
        self._total = self._left = self._blanked = 0.0
        self._results = 0

    def take(self, samples: ComplexArray) -> None:
        """Hold input samples until `add` is given their result. The caller must not reuse them."""
        self._held.append(np.ascontiguousarray(samples, np.complex64))

    def add(self, result: Batch) -> None:
        """Account for samples that came out."""
        done = 0
        while done < len(result.samples):
            given = self._release(len(result.samples) - done)
            spans = (result.blanked - result.start - done).clip(0, len(given))
            self._total += _energy(given)
            self._blanked += sum(_energy(given[a:b]) for a, b in spans if a < b)
            done += len(given)
        self._left += _energy(result.samples)
        if not self.link_found and done >= _LEAST_SAMPLES:
            # The search is expensive, so it grows ever rarer.
            self._results += 1
            if int(self._results**0.5) ** 2 == self._results or self._results < 8:
                self.link_found = holds_link(result)

    def _release(self, most: int) -> ComplexArray:
        oldest = self._held.popleft()
        if len(oldest) > most:
            self._held.appendleft(oldest[most:])
        return oldest[:most]

    @property
    def blanked(self) -> float:
        """The share of the input's energy that lay in the samples that were zeroed."""
        return self._blanked / (self._total or 1)

    @property
    def subtracted(self) -> float:
        """The share that was removed from the other samples."""
        return max(self._total - self._left - self._blanked, 0) / (self._total or 1)
