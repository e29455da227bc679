# SPDX-License-Identifier: GPL-3.0-or-later
"""Arithmetic on many spans ``[begin, end)`` at once."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def reduced(ufunc: Any, values: NDArray[Any], begin: Indices, end: Indices) -> NDArray[Any]:
    """Over each span. None may be empty, and `values` must go on past the last."""
    if not len(begin):
        return values[:0]
    return ufunc.reduceat(values[: end.max() + 1], np.stack([begin, end], axis=1).ravel())[::2]


def members(begin: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Every index of every span, and the number of its span."""
    lengths = end - begin
    owner = np.repeat(np.arange(len(begin)), lengths)
    return np.arange(len(owner)) + np.repeat(end - np.cumsum(lengths), lengths), owner


def nearest(ordered: NDArray[Any], values: NDArray[Any]) -> Indices:
    """The index of the closest of `ordered` to each value."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)


def middle(values: NDArray[Any]) -> float:
    """The upper median, in a tenth of the time that ``np.median`` takes on a few values."""
    return float(np.sort(values)[len(values) // 2])


def wrapped(cycles: Any) -> Any:
    """A frequency or a difference of two, from -1/2 to 1/2."""
    return cycles - np.rint(cycles)
