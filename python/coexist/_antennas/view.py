# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples that the combiner holds, and their power cell by cell."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._tracking.spans import Spans
from . import filters
from .filters import CELL, LAGS, LEAD

# Cells in the shortest silence between transmissions.
PAUSE = 4
# The quietest so many such stretches give the floor, which they put at about 0.8 of the truth.
_QUIETEST, _FLOOR_BIAS = 8, 0.8
# Single precision hides noise that is further under the signal.
_LEAST_NOISE = 1e-7


def cell_spans(firsts: NDArray[np.int64], length: int | NDArray[np.int64]) -> Spans:
    """Those that begin at these cells."""
    return np.column_stack([firsts, firsts + length])


class View:
    """Whole cells of finite samples, as `filters` takes them, and each antenna's `power` in them.

    `pulse` marks the cells in which a pulse was found, and `nulled` has the power behind each null.
    """

    def __init__(self, samples: ComplexArray, power: RealArray, pulse: NDArray[np.bool_]) -> None:
        self.samples, self.power, self.pulse = samples, power, pulse
        self.cells = len(pulse)
        self.nulled: RealArray = np.zeros((0, self.cells), np.float32)

    def part(self, first: int, end: int) -> ComplexArray:
        """The samples of some cells."""
        return self.samples[:, first * CELL : LEAD + end * CELL]

    @cached_property
    def _quietest(self) -> Spans:
        length = min(PAUSE, self.cells)
        stretches = self.power[:, : self.cells // length * length]
        usual = stretches.mean(axis=1, dtype=float) + np.finfo(float).tiny
        levels = (1 / usual @ stretches).reshape(-1, length).sum(axis=1)
        # Zeros are samples that were lost.
        levels[levels == 0] = np.inf
        count = min(_QUIETEST, -(-len(levels) // _QUIETEST))
        return cell_spans(np.argpartition(levels, count - 1)[:count] * length, length)

    @cached_property
    def floor(self) -> RealArray:
        """Each antenna's power at its quietest, which is the link's if that never pauses."""
        first, end = self._quietest.T
        quiet = self.power[:, first[:, None] + np.arange(end[0] - first[0])]
        least = _LEAST_NOISE * self.power.mean(axis=1, dtype=float) + np.finfo(np.float32).tiny
        return np.maximum(quiet.mean(axis=(1, 2), dtype=float) / _FLOOR_BIAS, least)

    @cached_property
    def level(self) -> RealArray:
        """The power of each cell over the floor, averaged over the antennas."""
        return 1 / (len(self.floor) * self.floor) @ self.power

    @cached_property
    def noise(self) -> RealArray:
        """The part of the floor that no antenna shares with another."""
        matrix = filters.covariances(self.samples, self._quietest).mean(axis=0)
        columns = filters.predictors(matrix, np.tile(self.floor, LAGS) * 100 * _LEAST_NOISE)
        roots = np.sqrt(self.floor)
        precisions = np.linalg.eigvalsh(columns[: len(roots)] * np.outer(roots, roots))
        # Noise alone puts them within a factor of two.
        return self.floor * min(2 * abs(precisions[0] / precisions[-1]), 1)
