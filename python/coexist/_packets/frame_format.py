# SPDX-License-Identifier: GPL-3.0-or-later
"""What a frame of ``digital.ofdm_tx`` is made of."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._model.arrays import ComplexArray
from .._model.layout import Layout

# The stock transmitter draws each default word from NumPy's legacy generator with this seed.
STOCK_SEED = 42
# The synchroniser puts two words before the header, even if one was sent.
HEADER_SYMBOLS = 3


@dataclass(frozen=True)
class FrameFormat:
    """Sync words, one symbol of header, and a payload. Carriers are in shifted order.

    Attributes:
        words: One or two rows of carriers.
        reference: The second word, or a stand-in for it, which gives the channel estimator its
            channel.
        data_carriers: Those that hold data in every symbol, in the order of filling.
        header_size: The magnitude of each point of the header's constellation.
        payload_size: The same for the payload's.
    """

    cp_len: int
    words: ComplexArray
    reference: ComplexArray
    data_carriers: NDArray[np.intp]
    header_size: float
    payload_size: float

    @property
    def fft_len(self) -> int:
        return self.words.shape[1]

    @property
    def symbol_len(self) -> int:
        return self.fft_len + self.cp_len

    @property
    def preamble_len(self) -> int:
        return len(self.words) * self.symbol_len

    def windows(self, samples: ComplexArray, offset: float, place: int) -> ComplexArray:
        """The FFT windows of whole symbols, derotated by `offset` carriers.

        The first is `place` symbols after the one at which the phase is zero.
        """
        symbols = samples.reshape(-1, self.symbol_len)
        step = -2j * np.pi * offset / self.fft_len
        starts = np.exp(step * self.symbol_len * np.arange(place, place + len(symbols)))
        within = np.exp(step * np.arange(self.fft_len)).astype(np.complex64)
        with np.errstate(all="ignore"):
            return symbols[:, self.cp_len :] * within * starts.astype(np.complex64)[:, None]


def steady_data_carriers(layout: Layout) -> NDArray[np.intp]:
    """The carriers, in shifted order, that hold data in every symbol."""
    steady = set(layout.data[0]).intersection(*layout.data).difference(*layout.pilots)
    carriers = [carrier for carrier in layout.data[0] if carrier in steady]
    return (np.array(carriers, np.intp) + layout.fft_len // 2) % layout.fft_len


def sync_words(layout: Layout, first: ArrayLike | None, second: ArrayLike | None) -> ComplexArray:
    """One or two rows of carriers. None is the stock word, and an empty `second` is no word."""
    size = layout.fft_len
    active = sorted({*layout.data[0], *layout.pilots[0]})
    if first is None:
        first = 2**0.5 * _drawn([carrier for carrier in active if carrier % 2], size)
    if second is None:
        second = _drawn(active, size)
        second[size // 2] = 0
    words = [_checks.vector("sync_word1", first, size)]
    if _checks.numbers("sync_word2", second).size:
        words.append(_checks.vector("sync_word2", second, size))
    used = np.flatnonzero(words[0])
    if len(used) < 2 or (np.diff(used) % 2).any():
        raise ValueError("sync_word1 must use two or more carriers, all odd or all even")
    if not (words[0] * words[-1]).any():
        raise ValueError("sync_word2 must use carriers that sync_word1 uses, or be empty")
    return np.array(words)


def _drawn(carriers: list[int], size: int) -> ComplexArray:
    word = np.zeros(size, complex)
    word[carriers] = 1 - 2 * np.random.RandomState(STOCK_SEED).randint(2, size=len(carriers))
    return np.fft.fftshift(word)
