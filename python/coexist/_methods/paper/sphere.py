# SPDX-License-Identifier: GPL-3.0-or-later
"""Step S-2: the code of unit norm, by conjugate gradient on the sphere."""

import math
from dataclasses import dataclass

import numpy as np

from ..._model.arrays import ComplexArray
from .line_search import backtrack, energy
from .settings import PaperSettings


def retract(point: ComplexArray) -> ComplexArray:
    """The nearest point of the sphere."""
    return point / math.sqrt(energy(point))


def tangent(vector: ComplexArray, code: ComplexArray) -> ComplexArray:
    """The part of `vector` that lies along the sphere at `code`."""
    return vector - np.vdot(code, vector).real * code


@dataclass(frozen=True)
class CodeCost:
    """``|target - W g|^2`` at the point g of the sphere; W is `responses`."""

    responses: ComplexArray
    target: ComplexArray

    def __call__(self, point: ComplexArray) -> float:
        return energy(self.target - self.responses @ retract(point))

    def gradient(self, code: ComplexArray) -> ComplexArray:
        """The Riemannian gradient q_R."""
        euclidean = -2 * ((self.target - self.responses @ code).conj() @ self.responses).conj()
        return tangent(euclidean, code)


def fit_code(cost: CodeCost, code: ComplexArray, settings: PaperSettings) -> ComplexArray:
    """Descend from `code` along Polak-Ribiere directions."""
    gradient = cost.gradient(code)
    direction = -gradient
    for _ in range(settings.gradient_steps):
        step = backtrack(cost, code, direction, settings)
        if not step:
            break
        previous, code = code, retract(code + step * direction)
        if energy(code - previous) < settings.gradient_tolerance**2:
            break
        last, gradient = gradient, cost.gradient(code)
        gamma = np.vdot(gradient, gradient - last).real / energy(last)
        direction = gamma * tangent(direction, code) - gradient
        # No step along such a direction would pass the line search.
        if -np.vdot(gradient, direction).real <= settings.sufficient_decrease * energy(direction):
            direction = -gradient
    return code
