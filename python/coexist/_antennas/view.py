# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples that the combiner holds, and their power cell by cell."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._tracking.spans import Spans
from . import filters
from .filters import CELL, LAGS, LEAD

Cells = NDArray[np.bool_]

# Cells in the shortest silence between transmissions.
PAUSE = 4
# The quietest so many such stretches give the floor, which they put at about 0.8 of the truth.
_QUIETEST, _FLOOR_BIAS = 8, 0.8
# Single precision hides noise that is further under the signal.
_LEAST_NOISE = 1e-7
# Its inverse, and that of the least noise under it, are still in single precision's range.
_TINY = np.float32(1e-30)


def cell_spans(firsts: NDArray[np.int64], length: int | NDArray[np.int64]) -> Spans:
    """Those that begin at these cells."""
    return np.column_stack([firsts, firsts + length])


def smoothed(power: RealArray) -> RealArray:
    """Each cell's with that of the one before it."""
    smooth = power.copy()
    smooth[..., 1:] += power[..., :-1]
    smooth[..., 1:] *= 0.5
    return smooth


class View:
    """Whole cells of finite samples, as `filters` takes them, and each antenna's `power` in them.

    `pulse` marks the cells in which a pulse was found, and `nulled` has the power behind each null.
    """

    def __init__(self, samples: ComplexArray, power: RealArray, pulse: Cells) -> None:
        self.samples, self.power, self.pulse = samples, power, pulse
        self.cells = len(pulse)
        self.nulled: RealArray = np.zeros((0, self.cells), np.float32)

    @classmethod
    def empty(cls, antennas: int) -> "View":
        """The start of a stream."""
        samples = np.zeros((antennas, LEAD), np.complex64)
        return cls(samples, np.zeros((antennas, 0), np.float32), np.zeros(0, bool))

    def extended(self, samples: ComplexArray, power: RealArray) -> "View":
        """With more cells, and no `nulled` yet."""
        return View(
            np.concatenate([self.samples, samples], axis=1),
            np.concatenate([self.power, power], axis=1),
            np.concatenate([self.pulse, np.zeros(power.shape[1], bool)]),
        )

    def rest(self, cells: int, samples: int) -> "View":
        """Without so many cells, which hold so many real samples."""
        kept = self.samples[:, samples : samples + LEAD + (self.cells - cells) * CELL]
        rest = View(kept, self.power[:, cells:], self.pulse[cells:])
        rest.nulled = self.nulled[:, cells:]
        return rest

    def mark(self, found: Cells) -> Cells:
        """Add to the cells with a pulse, and return those that are new."""
        new = found & ~self.pulse
        self.pulse |= new
        return new

    def part(self, first: int, end: int) -> ComplexArray:
        """The samples of some cells."""
        return self.samples[:, first * CELL : LEAD + end * CELL]

    @cached_property
    def _mean(self) -> RealArray:
        return self.power @ np.full(self.cells, 1 / self.cells, np.float32) + _TINY

    @cached_property
    def _quietest(self) -> Spans:
        length = min(PAUSE, self.cells)
        levels = (1 / self._mean @ self.power)[: self.cells // length * length]
        levels = levels.reshape(-1, length) @ np.ones(length, np.float32)
        # Zeros are samples that were lost.
        levels[levels == 0] = np.inf
        count = min(_QUIETEST, -(-len(levels) // _QUIETEST))
        return cell_spans(np.argpartition(levels, count - 1)[:count] * length, length)

    @cached_property
    def floor(self) -> RealArray:
        """Each antenna's power at its quietest, which is the link's if that never pauses."""
        first, end = self._quietest.T
        quiet = self.power[:, first[:, None] + np.arange(end[0] - first[0])]
        least = _LEAST_NOISE * self._mean
        return np.maximum(quiet.mean(axis=(1, 2), dtype=float) / _FLOOR_BIAS, least)

    @cached_property
    def level(self) -> RealArray:
        """The power of each cell over the floor, averaged over the antennas."""
        return (1 / (len(self.floor) * self.floor)).astype(np.float32) @ self.power

    @cached_property
    def noise(self) -> RealArray:
        """The part of the floor that no antenna shares with another."""
        matrix = filters.covariances(self.samples, self._quietest).mean(axis=0)
        count = len(self.floor)
        roots = np.tile(self.floor**-0.5, LAGS)
        matrix = matrix * np.outer(roots, roots) + 100 * _LEAST_NOISE * np.eye(len(roots))
        # The errors of predicting the antennas together and apart give one less their coherence,
        # as a geometric mean over frequency. Neither a spur nor the noise's own colour sways that.
        apart = np.array([matrix[row::count, row::count] for row in range(count)])
        together = np.linalg.inv(matrix)[:count, :count]
        unshared = abs(np.linalg.inv(apart)[:, 0, 0].prod() / np.linalg.det(together))
        # Chance shares up to half.
        return self.floor * min(2 * unshared ** (1 / (count - 1)), 1)
