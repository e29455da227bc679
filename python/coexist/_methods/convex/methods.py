# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods `convex` and `on-grid`: each chooses its weight, its solver and its recovery."""

from functools import partial

import numpy as np

from ..._model.arrays import ComplexArray
from ..interface import Estimate, Problem, Radar
from . import generic, recovery
from .demodulation import Solver, demodulate
from .grid import Grid
from .programme import Solution
from .settings import ConvexSettings, OnGridSettings
from .structured import AtomicSolver, GridSolver


def solve_convex(problem: Problem) -> Estimate:
    """Minimise the radar's atomic norm plus the l1 norm of the decision errors."""
    generic.require("convex")
    settings: ConvexSettings = problem.settings or ConvexSettings()
    subpulse, peak = _unit_peak(problem.subpulse)
    grid = Grid(len(subpulse), settings.oversampling)
    relative = settings.weight_units == "relative"
    energy = problem.code_len * np.sum(abs(subpulse) ** 2) if relative else len(subpulse)

    def solver() -> Solver:
        if settings.solver == "scs":
            return partial(generic.atomic, accuracy=settings.accuracy)
        return AtomicSolver(grid, problem.code_len, settings.accuracy, settings.steps).solve

    def describe(found: Solution | None) -> Radar:
        if found is None or not found.coefficients.any():
            return recovery.NO_RADAR
        if settings.recovery == "music":
            delays = recovery.music_delays(found.coefficients, settings.echo_threshold)
        else:
            delays = recovery.dual_delays(found.dual, subpulse, problem.code_len)
        return recovery.radar_at(delays, found.coefficients / peak, settings.echo_threshold)

    weight = settings.weight / np.sqrt(energy)
    return demodulate(problem, subpulse, weight, settings, solver, describe)


def solve_on_grid(problem: Problem) -> Estimate:
    """Minimise the l1 norm of a code at each grid point plus that of the decision errors."""
    generic.require("on-grid")
    settings: OnGridSettings = problem.settings or OnGridSettings()
    subpulse, peak = _unit_peak(problem.subpulse)
    grid = Grid(len(subpulse), settings.oversampling)
    energy = np.sum(abs(subpulse) ** 2) if settings.weight_units == "relative" else 1

    def solver() -> Solver:
        if settings.solver == "scs":
            return partial(generic.on_grid, points=grid.size, accuracy=settings.accuracy)
        return GridSolver(grid, settings.accuracy, settings.steps).solve

    def describe(found: Solution | None) -> Radar:
        if found is None:
            return recovery.NO_RADAR
        delays = np.arange(grid.size) / grid.oversampling
        return recovery.radar_of(delays, found.coefficients / peak, settings.echo_threshold)

    weight = settings.weight / np.sqrt(energy)
    return demodulate(problem, subpulse, weight, settings, solver, describe)


def _unit_peak(subpulse: ComplexArray) -> tuple[ComplexArray, float]:
    peak = float(abs(subpulse).max())
    return np.asarray(subpulse / peak, complex), peak
