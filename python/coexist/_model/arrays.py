# SPDX-License-Identifier: GPL-3.0-or-later
"""Array types, and the random draw that every model shares."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]
    RealArray: TypeAlias = NDArray[np.floating[Any]]
else:
    # NumPy 1.21 cannot subscript these.
    ComplexArray, RealArray = NDArray[np.complexfloating], NDArray[np.floating]
IndexArray: TypeAlias = NDArray[np.uint8]


def complex_normal(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """Circular Gaussian values of unit variance."""
    values: ComplexArray = rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]
    return values * 0.5**0.5
