# SPDX-License-Identifier: GPL-3.0-or-later
"""Both programmes by a primal-dual iteration that costs two transforms a step.

On a uniform grid of delays the dictionary's rows are orthogonal, so every proximal step is a
shrinkage in closed form. Only the few delays that hold a code, or ask for one, are touched.
"""

import numpy as np
from numpy.typing import NDArray

from ..._model.arrays import ComplexArray
from .grid import Grid
from .programme import Programme, Solution

# The primal step against the data's size, and the errors' share of it: the fastest pair found.
STEP = 0.2
ERROR_STEP = 0.2
# Testing for the optimum costs about as much as a step.
CHECK_EVERY = 10
_TINY = 1e-150


class _GroupLasso:
    """The programme whose norm sums the lengths of codes of `width` taps, one at each delay.

    Each call starts from the last one's solution.
    """

    def __init__(self, grid: Grid, width: int, accuracy: float, steps: int) -> None:
        self._grid, self._width, self._accuracy, self._steps = grid, width, accuracy, steps
        self._taps = grid.taps(width)
        # The same places for the real and imaginary parts, which `bincount` sums apart.
        self._slots = 2 * self._taps[..., None] + np.arange(2)
        self._codes = np.zeros(self._taps.shape, complex)
        self._used = np.zeros(grid.size, bool)
        self._dual = np.zeros(grid.size // grid.oversampling, complex)
        self._radar = np.zeros_like(self._dual)

    def solve(self, programme: Programme) -> Solution:
        grid, residual, reach = self._grid, programme.residual, programme.reach
        subpulse, matched = programme.subpulse, programme.subpulse.conj()
        size = float(np.linalg.norm(residual))
        # The diagonal of the dictionary times its adjoint, which is all there is of it.
        gram = grid.size * self._width * abs(subpulse) ** 2
        step = STEP * size / np.sqrt(gram.mean() * self._width)
        # The errors take up the slack, so that one dual step suits every carrier.
        inertia = step * gram.max() * (1 + ERROR_STEP)
        error_step = inertia - step * gram
        dual, radar, errors = self._dual, self._radar, np.zeros_like(residual)
        fit, cost = radar, 0.0
        for count in range(1, self._steps + 1):
            pull = grid.correlate(matched * dual)
            energy = grid.energy(pull, self._width)
            gains, norm = self._shrink_codes(pull, energy > 1, step)
            radar = subpulse * grid.spectrum(gains)
            errors = errors + error_step * dual
            errors *= 1 - error_step / np.maximum(abs(errors) * reach, error_step)
            before, fit = fit, radar + errors
            if count % CHECK_EVERY == 0 or count == self._steps:
                cost = norm + float(np.sum(abs(errors) / np.maximum(reach, _TINY)))
                excess = max(np.sqrt(energy.max()), np.max(abs(dual) * reach), 1.0)
                bound = np.vdot(dual, residual).real - programme.radius * np.linalg.norm(dual)
                miss = np.linalg.norm(residual - fit) - programme.radius
                gap = abs(cost - bound / excess)
                if gap <= self._accuracy * cost and miss <= self._accuracy * size:
                    break
            ahead = inertia * dual + residual - 2 * fit + before
            length = max(np.sqrt(np.vdot(ahead, ahead).real), _TINY)
            dual = ahead * (max(1 - programme.radius / length, 0) / inertia)
        self._dual, self._radar = dual, radar
        return Solution(self._coefficients(programme), radar, errors, dual, cost)

    def _shrink_codes(
        self, pull: ComplexArray, wanted: NDArray[np.bool_], step: float
    ) -> tuple[ComplexArray, float]:
        """Step and shrink the codes; return their taps summed on the grid, and their norm."""
        rows = (self._used | wanted).nonzero()[0]
        taps = self._taps.take(rows, axis=0)
        codes = self._codes.take(rows, axis=0) + step * pull.take(taps)
        parts = codes.view(float)
        lengths = np.maximum(np.sqrt(np.einsum("ij,ij->i", parts, parts)), step)
        parts *= (1 - step / lengths)[:, None]
        self._codes[rows], self._used[rows] = codes, lengths > step
        slots = self._slots.take(rows, axis=0).ravel()
        gains = np.bincount(slots, parts.ravel(), 2 * self._grid.size).astype(float, copy=False)
        return gains.view(complex), float((lengths - step).sum())

    def _coefficients(self, programme: Programme) -> ComplexArray:
        raise NotImplementedError


class AtomicSolver(_GroupLasso):
    """The atomic norm, with its atoms drawn from a grid so fine that it stands for every delay."""

    def _coefficients(self, programme: Programme) -> ComplexArray:
        return self._grid.spectrum(self._codes.T)


class GridSolver(_GroupLasso):
    """The l1 norm. Taps that fall on one delay are one column, so each is solved for once."""

    def __init__(self, grid: Grid, accuracy: float, steps: int) -> None:
        super().__init__(grid, 1, accuracy, steps)

    def _coefficients(self, programme: Programme) -> ComplexArray:
        # Any split among equal columns is optimal; a generic solver also gives the even one.
        return self._codes[self._grid.taps(programme.code_len), 0] / programme.code_len
