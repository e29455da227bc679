# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that takes a DC offset and spurs out, at the head of ``ofdm_rx``."""

import numpy as np
import pmt

from .._model.layout import Layout
from .._native import core
from .base import FixedRateBlock
from .buffers import Buffers

SPUR_KEY = pmt.intern("coexist_spur_ends")


class SpurRemover(FixedRateBlock):
    """Clears the carriers that `layout` leaves empty of steady tones.

    `SPUR_KEY` marks the last sample that holds a tone that it has found.
    """

    def __init__(self, layout: Layout) -> None:
        super().__init__([np.complex64], [np.complex64])
        used = {
            carrier for cycle in (layout.data, layout.pilots) for row in cycle for carrier in row
        }
        self._core = core.SpurRemover([carrier not in used for carrier in range(layout.fft_len)])

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Output ``n`` is input ``n``."""
        for last in self._core.process(inputs[0], outputs[0]):
            self.add_item_tag(0, self.nitems_written(0) + last, SPUR_KEY, pmt.PMT_T)
