# SPDX-License-Identifier: GPL-3.0-or-later
"""The code in a pulse's samples, for reports."""

import numpy as np

from .._model.arrays import ComplexArray
from .._model.ofdm import delay_response

# The maps that are kept, one for each place and length of a pulse's core.
_MOST_MAPS = 16


class CodeFit:
    """Takes a sub-pulse out of pulses, by least squares."""

    def __init__(self, subpulse: ComplexArray, code_len: int) -> None:
        self._subpulse, self._code_len = subpulse, code_len
        self._maps: dict[tuple[int, int], ComplexArray] = {}

    def __call__(self, pulse: ComplexArray, first: int) -> ComplexArray:
        """The code of unit norm that starts at time 0. The pulse's samples start at `first`."""
        key, maps = (first, len(pulse)), self._maps
        if key not in maps:
            # Replaced and not changed, since any thread may read a report.
            maps = self._maps = dict([*maps.items(), (key, self._map(*key))][-_MOST_MAPS:])
        code: ComplexArray = maps[key] @ pulse
        return code / (np.linalg.norm(code) or 1)

    def _map(self, first: int, length: int) -> ComplexArray:
        lags = np.arange(first - self._code_len + 1, first + length)
        chip = delay_response(len(self._subpulse), -lags) @ self._subpulse
        taps = np.subtract.outer(np.arange(length), np.arange(self._code_len))
        # Chips that the samples do not reach come out as zero.
        return np.linalg.pinv(chip[taps + self._code_len - 1], rcond=0.02)
