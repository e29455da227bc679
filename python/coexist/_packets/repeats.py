# SPDX-License-Identifier: GPL-3.0-or-later
"""Schmidl and Cox's search for a symbol whose halves repeat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._model.arrays import ComplexArray
from .._native import core

# The threshold in nats: a test on n products has a false-alarm rate of about exp(-EVIDENCE).
EVIDENCE = 9.0
# Bounds on the squared correlation's threshold. With few products a clean link must still pass, and
# with very many the false alarms come from interference, not from noise.
THRESHOLDS = (0.1, 0.7)
# Positions tried in a symbol's length. The sync words' channel gives the fine timing.
PLACES = 16


def threshold(products: int, evidence: float = EVIDENCE) -> float:
    """The squared correlation that noise exceeds at the false-alarm rate of `evidence`."""
    return float(np.clip(evidence / products, *THRESHOLDS))


class RepeatSearch:
    """Tries every `step`-th sample as a prefix's first, reading `before` and `after` it."""

    def __init__(self, fft_len: int, cp_len: int) -> None:
        self.half = half = fft_len // 2
        self.step = max(n for n in range(1, fft_len // PLACES + 1) if half % n == 0)
        # The prefix repeats too, so a sum that includes it has a peak in place of a plateau.
        self._window = (half + cp_len) // self.step
        self._symbol = -(-(fft_len + cp_len) // self.step)
        self._radius = half // 2 // self.step
        self._threshold = threshold(half + cp_len)
        self.before = self._radius * self.step
        self.after = (2 * self._symbol + self._radius) * self.step

    def find(self, samples: ComplexArray) -> NDArray[np.intp]:
        """The likely starts."""
        lag = self.half // self.step
        metric = abs(core.correlate_repeats(samples, self.step, lag, self._window)) ** 2
        # A tone, such as a DC offset or a pulse's tail, still repeats one symbol later.
        rise = metric[: -self._symbol] - metric[self._symbol :]
        near = sliding_window_view(metric[: len(rise)], 2 * self._radius + 1)
        places = np.flatnonzero(rise[self._radius : -self._radius] > self._threshold)
        places = places[near[places].argmax(axis=1) == self._radius] + self._radius
        return places * self.step
