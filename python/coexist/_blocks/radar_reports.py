# SPDX-License-Identifier: GPL-3.0-or-later
"""The messages that describe a radar."""

from typing import Any

import numpy as np
import pmt

from .._methods.cancel import CancelResult
from .._model.ofdm import to_samples

RADAR_PORT = pmt.intern("radar")
PULSE_PORT = pmt.intern("pulse")


def radar_message(result: CancelResult, row: int, offset: int) -> Any:
    """A dict of the estimate for one row of a batch, which is item `offset` of the stream."""
    return pmt.to_pmt(
        {
            "offset": offset,
            "code": np.asarray(result.code[row], np.complex64),
            "delays": np.asarray(result.delays[row], np.float64),
            "gains": np.asarray(result.gains[row], np.complex64),
            "noise_var": float(result.noise_var[row]),
        }
    )


def pulse_message(result: CancelResult, row: int, offset: int) -> Any:
    """A PDU of the estimated radar in one row's FFT window, for a time sink."""
    samples = to_samples(result.interference[row]).astype(np.complex64)
    return pmt.cons(pmt.to_pmt({"offset": offset}), pmt.to_pmt(samples))
