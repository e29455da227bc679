# SPDX-License-Identifier: GPL-3.0-or-later
"""Small arithmetic on the places and the frequencies of many spans at once."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def nearest(ordered: NDArray[Any], values: NDArray[Any]) -> Indices:
    """The index of the closest of `ordered` to each value."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)


def middle(values: NDArray[Any]) -> float:
    """The upper median, in a tenth of the time that ``np.median`` takes on a few values."""
    return float(np.sort(values)[len(values) // 2])


def wrapped(cycles: Any) -> Any:
    """A frequency or a difference of two, from -1/2 to 1/2."""
    return cycles - np.rint(cycles)
