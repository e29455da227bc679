# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that takes a DC offset and spurs out, at the head of ``ofdm_rx``."""

import numpy as np

from .._model.layout import Layout
from .._native import core
from .base import FixedRateBlock
from .buffers import Buffers


class SpurRemover(FixedRateBlock):
    """Clears the carriers that `layout` leaves empty of steady tones."""

    def __init__(self, layout: Layout) -> None:
        super().__init__([np.complex64], [np.complex64])
        used = {
            carrier for cycle in (layout.data, layout.pilots) for row in cycle for carrier in row
        }
        self._core = core.SpurRemover([carrier not in used for carrier in range(layout.fft_len)])

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Output ``n`` is input ``n``."""
        self._core.process(inputs[0], outputs[0])
