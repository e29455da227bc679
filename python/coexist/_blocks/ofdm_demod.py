# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to carrier vectors."""

import numpy as np
import pmt
import scipy.fft
from gnuradio import gr

from .. import _checks
from .base import Buffers, FixedRateBlock, zero_bad_values
from .time_tags import LAG_KEY, TIME_KEY


class ofdm_demod(FixedRateBlock):
    """Drop each symbol's prefix and transform its body: unitary, carriers in shifted order.

    The stream starts at a prefix. A tag anywhere in a symbol goes on that symbol's vector.
    An ``rx_time`` tag that moves is followed by ``rx_time_offset``, its place in the symbol.
    Carriers that NaN, infinity or overflow spoil come out as 0.

    Args:
        fft_len: Carriers, from 16 to 8192.
        cp_len: Samples of cyclic prefix, from 0 to `fft_len`.
    """

    def __init__(self, fft_len: int, cp_len: int) -> None:
        fft_len = _checks.fft_len(fft_len)
        self._cp_len = _checks.integer("cp_len", cp_len, 0, fft_len)
        self._symbol_len = fft_len + self._cp_len
        # Ahead of the transform, this tone shifts the carriers and scales them in one pass.
        turns = np.arange(fft_len) * (fft_len // 2) % fft_len / fft_len
        self._tone = (np.exp(2j * np.pi * turns) / fft_len**0.5).astype(np.complex64)
        super().__init__([np.complex64], [(np.complex64, fft_len)], self._symbol_len)
        # The default policy rounds to the nearest vector, which is often the next symbol's.
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Transform whole symbols and move their tags."""
        carriers = outputs[0]
        bodies = inputs[0].reshape(-1, self._symbol_len)[:, self._cp_len :]
        np.multiply(bodies, self._tone, out=carriers)
        # In place, since fresh memory costs more than the transform. NumPy then skips the copy.
        carriers[:] = scipy.fft.fft(carriers, overwrite_x=True)
        zero_bad_values(carriers)

        read, written = self.nitems_read(0), self.nitems_written(0)
        for tag in self.get_tags_in_range(0, read, read + len(inputs[0])):
            row, lag = divmod(tag.offset - read, self._symbol_len)
            self.add_item_tag(0, written + row, tag.key, tag.value, tag.srcid)
            if lag and pmt.eq(tag.key, TIME_KEY):
                self.add_item_tag(0, written + row, LAG_KEY, pmt.from_long(lag), tag.srcid)
