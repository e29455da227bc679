# SPDX-License-Identifier: GPL-3.0-or-later
"""Newton's method on the delays, for steps S-1(b) and S-1(c).

A delay tau is the paper's: an advance, as a share of the symbol.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._model.arrays import ComplexArray, RealArray
from .line_search import backtrack, energy
from .settings import PaperSettings

# Where the pulse's spectrum is below this share of its peak, dividing by it would overflow.
_NULL = 1e-9
# Just above rounding: keeps a system solvable when two delays meet.
_RIDGE = 1e-13


def phase_slope(fft_len: int) -> ComplexArray:
    """``2 pi i k`` as a column, with the carriers k counted from the middle of the band."""
    return 2j * np.pi * np.arange(-(fft_len // 2), fft_len - fft_len // 2)[:, None]


def steering(fft_len: int, taus: RealArray) -> ComplexArray:
    """Theta: a column a(tau) for each delay."""
    # A running product is several times faster than an exponential for each carrier.
    factors = np.empty((fft_len, len(taus)), complex)
    factors[0] = np.exp(-2j * np.pi * (fft_len // 2) * taus)
    factors[1:] = np.exp(2j * np.pi * taus)
    return factors.cumprod(axis=0)


def least_squares(columns: ComplexArray, target: ComplexArray) -> ComplexArray:
    """The pseudo-inverse of `columns`, times `target`."""
    adjoint = columns.conj().T
    return _solve(adjoint @ columns, adjoint @ target)


def _solve(matrix: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """Solve a system that is positive semidefinite. The matrix is overwritten."""
    if len(matrix) == 1:  # Many calls, where LAPACK would be all overhead.
        return right / (matrix.item() or 1.0)
    matrix.flat[:: len(matrix) + 1] += _RIDGE * matrix.trace().real or 1.0
    return np.linalg.solve(matrix, right)


class DelayCost:
    """``Tr(P_perp R)`` with ``R = target target^H``: what echoes of `pulse` leave of `target`.

    R has rank one, so neither it nor the projection is ever formed.
    """

    def __init__(self, pulse: ComplexArray, target: ComplexArray) -> None:
        self._pulse, self._target = pulse[:, None], target
        self._slope = phase_slope(len(pulse))
        self._fitted: bytes | None = None

    def __call__(self, taus: RealArray) -> float:
        self._fit(taus)
        return energy(self._left)

    def derivatives(self, taus: RealArray) -> tuple[RealArray, RealArray]:
        """The gradient p, and the Gauss-Newton Hessian K, which is exact at a perfect fit."""
        self._fit(taus)
        atoms, gains = self._atoms, self._gains
        slopes = self._slope * atoms  # T
        projected = slopes - atoms @ least_squares(atoms, slopes)  # P_perp T
        gradient = -2 * (gains * (self._left.conj() @ slopes)).real
        hessian = 2 * ((slopes.conj().T @ projected) * (gains.conj()[:, None] * gains)).real
        return gradient, hessian

    def _fit(self, taus: RealArray) -> None:
        """Keeps the last fit, since each Newton step starts where the line search ended."""
        if taus.tobytes() != self._fitted:
            self._fitted = taus.tobytes()
            self._atoms = self._pulse * steering(len(self._target), taus)
            self._gains = least_squares(self._atoms, self._target)
            self._left = self._target - self._atoms @ self._gains


def refine(
    taus: RealArray, pulse: ComplexArray, target: ComplexArray, settings: PaperSettings
) -> RealArray:
    """The delays near `taus` at which echoes of `pulse` (Phi) best explain `target`."""
    if settings.divide_by_pulse:
        heard = abs(pulse) > _NULL * abs(pulse).max()
        cost = DelayCost(heard.astype(complex), heard * target / np.where(heard, pulse, 1))
    else:
        cost = DelayCost(pulse, target)
    for _ in range(settings.newton_steps):
        gradient, hessian = cost.derivatives(taus)
        direction = -_solve(hessian, gradient)
        if energy(direction) < settings.newton_tolerance**2:
            break
        step = backtrack(cost, taus, direction, settings)
        if not step:
            break
        taus = taus + step * direction
    return taus % 1
