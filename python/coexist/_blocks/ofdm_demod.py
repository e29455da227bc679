# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to carrier vectors."""

import numpy as np
import scipy.fft
from gnuradio import gr

from .. import _checks
from .base import Buffers, FixedRateBlock, zero_bad_values


class ofdm_demod(FixedRateBlock):
    """Drop each symbol's prefix and transform its body: unitary, carriers in shifted order.

    The stream starts at a prefix. A tag anywhere in a symbol goes on that symbol's vector.
    Carriers that NaN, infinity or overflow spoil come out as 0.

    Args:
        fft_len: Carriers, from 16 to 8192.
        cp_len: Samples of cyclic prefix, from 0 to `fft_len`.
    """

    def __init__(self, fft_len: int, cp_len: int) -> None:
        fft_len = _checks.fft_len(fft_len)
        self._cp_len = _checks.integer("cp_len", cp_len, 0, fft_len)
        self._symbol_len = fft_len + self._cp_len
        super().__init__([np.complex64], [(np.complex64, fft_len)], self._symbol_len)
        # The default policy rounds to the nearest vector, which is often the next symbol's.
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Transform whole symbols and move their tags."""
        carriers = outputs[0]
        bodies = inputs[0].reshape(-1, self._symbol_len)[:, self._cp_len :]
        spectra = scipy.fft.fft(bodies, norm="ortho")
        # fftshift, straight into the buffer.
        middle = (spectra.shape[1] + 1) // 2
        np.concatenate([spectra[:, middle:], spectra[:, :middle]], axis=1, out=carriers)
        zero_bad_values(carriers)

        read, written = self.nitems_read(0), self.nitems_written(0)
        for tag in self.get_tags_in_range(0, read, read + len(inputs[0])):
            offset = written + (tag.offset - read) // self._symbol_len
            self.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
