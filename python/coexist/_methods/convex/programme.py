# SPDX-License-Identifier: GPL-3.0-or-later
"""One round's convex programme, and its solution."""

from dataclasses import dataclass

from ..._model.arrays import ComplexArray, RealArray


@dataclass(frozen=True)
class Programme:
    """Minimise ``norm(radar) + sum(|errors| / reach)`` within `radius` of `residual`.

    In the paper's letters `residual` is z, ``radius ** 2`` is epsilon, the errors are ``H v``, and
    `reach` is ``|H| / lambda``. A carrier whose reach is zero cannot hold an error.
    """

    residual: ComplexArray
    subpulse: ComplexArray
    code_len: int
    reach: RealArray
    radius: float


@dataclass(frozen=True)
class Solution:
    """The optimum of a programme.

    Attributes:
        coefficients: For the atomic norm the lifted matrix X, ``(L, N)``. On the grid, a code for
            each grid point, ``(M, L)``.
        radar: What they put on the carriers.
        errors: What wrong decisions put on the carriers.
        dual: The dual vector, one value a carrier.
        cost: The value of the objective.
    """

    coefficients: ComplexArray
    radar: ComplexArray
    errors: ComplexArray
    dual: ComplexArray
    cost: float
