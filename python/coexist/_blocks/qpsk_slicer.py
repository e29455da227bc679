# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier vectors to QPSK indices."""

import numpy as np

from .. import _checks
from .._model.ofdm import slice_qpsk
from .base import FixedRateBlock
from .buffers import Buffers


class qpsk_slicer(FixedRateBlock):
    """Give each carrier the ``uint8`` index of its nearest ``digital.constellation_qpsk()`` point.

    A part that is 0 or NaN counts as negative.

    Args:
        fft_len: Carriers, from 16 to 8192.
    """

    def __init__(self, fft_len: int) -> None:
        fft_len = _checks.fft_len(fft_len)
        super().__init__([(np.complex64, fft_len)], [(np.uint8, fft_len)])

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Slice straight into the output buffer."""
        slice_qpsk(inputs[0], out=outputs[0])
