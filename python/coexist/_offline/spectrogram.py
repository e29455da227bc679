# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrogram of a stream of any length, in bounded memory."""

import numpy as np
import scipy.fft

from .._model.arrays import ComplexArray, RealArray

# Short, so that a pulse of a few samples still stands out in its frame.
FRAME_LEN = 128
# About the pixels across a picture.
MAX_COLUMNS = 1024
_WINDOW = np.hanning(FRAME_LEN + 2)[1:-1]
_WINDOW = (_WINDOW / _WINDOW.sum()).astype(np.float32)


class Spectrogram:
    """Each column holds the peak power of its frames; columns merge in pairs as they fill up."""

    def __init__(self) -> None:
        self._columns = np.zeros((MAX_COLUMNS, FRAME_LEN))
        self._rest = np.zeros(0, np.complex64)
        self._frames, self._merged = 0, 1

    def add(self, samples: ComplexArray) -> None:
        """Take the next samples."""
        joined = np.concatenate([self._rest, samples])
        count = len(joined) // FRAME_LEN
        self._rest = joined[count * FRAME_LEN :].copy()
        if not count:
            return
        while self._frames + count > MAX_COLUMNS * self._merged:
            pairs = np.maximum(self._columns[::2], self._columns[1::2])
            self._columns = np.concatenate([pairs, np.zeros_like(pairs)])
            self._merged *= 2
        with np.errstate(over="ignore", invalid="ignore"):
            frames = joined[: count * FRAME_LEN].reshape(count, FRAME_LEN) * _WINDOW
            sizes = np.nan_to_num(abs(scipy.fft.fft(frames)), posinf=0)
        places = (self._frames + np.arange(count)) // self._merged
        columns, firsts = np.unique(places, return_index=True)
        peaks = np.maximum.reduceat(sizes, firsts)
        self._columns[columns] = np.maximum(self._columns[columns], peaks)
        self._frames += count

    def power_db(self) -> RealArray:
        """Rows from the lowest frequency up, against a full-scale tone."""
        used = max(-(-self._frames // self._merged), 1)
        sizes = np.fft.fftshift(self._columns[:used], axes=1).T
        power: RealArray = 20 * np.log10(np.maximum(sizes, np.finfo(np.float32).tiny))
        return power
