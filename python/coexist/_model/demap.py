# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalised carriers and their variances to log-likelihood ratios."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .arrays import RealArray
from .layout import constellation_points

# No ratio is larger than about this. It keeps the likelihoods within single precision.
_SURE = 70.0
# Pairs of a carrier and a point that are evaluated at once, so that they stay in the cache.
_PAIRS = 1 << 15


def bit_labels(count: int, msb_first: bool) -> RealArray:
    """The bits of each of `count` indices, ``(count, bits)``."""
    bits = count.bit_length() - 1
    if count != 1 << bits:
        raise ValueError(f"constellation must have a power of two of points, not {count}")
    places = np.arange(bits)[:: -1 if _checks.flag("msb_first", msb_first) else 1]
    return (np.arange(count)[:, None] >> places & 1).astype(np.float32)


def soft_demap(
    symbols: ArrayLike, variance: ArrayLike, constellation: Any = None, *, msb_first: bool = True
) -> RealArray:
    """``log(P(bit is 1) / P(bit is 0))`` for the bits of each symbol's index.

    Positive means 1, as GNU Radio's FEC decoders expect. The noise is taken as circular Gaussian.

    Args:
        symbols: Equalised carriers, in any shape. One that is not finite gives ratios of 0.
        variance: The noise variance of each, or anything that broadcasts to them. Infinity or NaN
            gives ratios of 0.
        constellation: A ``digital.constellation`` or its points; None for QPSK of unit power.
        msb_first: The order of the bits.

    Returns:
        Finite ``float32`` ratios, with the bits on a new last axis.
    """
    points = constellation_points(constellation)
    ones = bit_labels(len(points), msb_first)
    given = _checks.numbers("symbols", symbols)
    spread = _checks.numbers("variance", variance)
    if spread.dtype.kind == "c" or (spread < 0).any():
        raise ValueError("variance must be real and not negative")
    try:
        spread = np.broadcast_to(spread, given.shape)
    except ValueError as error:
        raise ValueError(
            f"variance must broadcast to the shape of symbols, {given.shape}, not {spread.shape}"
        ) from error
    ratios = np.empty((given.size, ones.shape[1]), np.float32)
    step = _PAIRS // len(points)
    with np.errstate(all="ignore"):
        values = given.astype(np.complex64).ravel()
        precision = 1 / np.maximum(spread.astype(np.float32).ravel(), np.float32(1e-30))
        for first in range(0, len(values), step):
            part = slice(first, first + step)
            apart = values[part] - points[:, None]
            distance = apart.real**2 + apart.imag**2
            weights = np.exp(
                np.maximum((distance.min(axis=0) - distance) * precision[part], -_SURE)
            )
            ratios[part] = np.log((ones.T @ weights) / ((1 - ones.T) @ weights)).T
    ratios[~np.isfinite(ratios)] = 0
    return ratios.reshape(*given.shape, ones.shape[1])
