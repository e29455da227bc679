# SPDX-License-Identifier: GPL-3.0-or-later
"""Algorithm 2: the backtracking line search."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .settings import PaperSettings

# A move this short is lost in the rounding of a delay or of a unit code.
_SHORTEST_MOVE = 1e-13


def energy(values: NDArray[Any]) -> float:
    """The squared norm."""
    return float(np.vdot(values, values).real)


def backtrack(
    cost: Callable[[NDArray[Any]], float],
    point: NDArray[Any],
    direction: NDArray[Any],
    settings: PaperSettings,
) -> float:
    """The first of the steps 1, rho, rho^2, ... that lowers the cost enough; 0 if none does."""
    start, squared = cost(point), energy(direction)
    step = 1.0
    while step * step * squared > _SHORTEST_MOVE**2:
        if cost(point + step * direction) <= start - settings.sufficient_decrease * step * squared:
            return step
        step *= settings.step_shrink
    return 0.0
