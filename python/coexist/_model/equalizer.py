# SPDX-License-Identifier: GPL-3.0-or-later
"""The zero-forcing equaliser."""

import numpy as np

from .arrays import ComplexArray


def equalizer(channel: ComplexArray) -> ComplexArray:
    """What to multiply each carrier by: ``1 / channel``, or 0 where that is not finite."""
    with np.errstate(all="ignore"):
        weights = (1 / channel.astype(np.complex128)).astype(np.complex64)
    return np.where(np.isfinite(weights), weights, np.complex64(0))
