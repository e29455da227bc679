# SPDX-License-Identifier: GPL-3.0-or-later
"""Iterated demodulation: solve a programme for what the decisions leave, and decide again."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..._model.arrays import ComplexArray
from ..interface import Estimate, Problem, Radar
from ..repairs import FALLING, noise_floor
from .programme import Programme, Solution
from .settings import RelaxationSettings

Solver: TypeAlias = Callable[[Programme], Solution]

# Carriers come in single precision, so a residual this far below them is rounding.
ROUNDING = 1e-6


def demodulate(
    problem: Problem,
    subpulse: ComplexArray,
    weight: float,
    settings: RelaxationSettings,
    make_solver: Callable[[], Solver],
    describe: Callable[[Solution | None], Radar],
) -> Estimate:
    """Iterate on every row until its decisions stand."""
    interference = np.zeros(problem.received.shape, np.complex64)
    radars: list[Radar] = []
    # The rows of a frame are decided together. Others go singly, which bounds the memory.
    count = len(interference)
    batch = 1 if problem.link.plain else max(count, 1)
    for first in range(0, count, batch):
        rows = slice(first, first + batch)
        part = replace(problem, received=problem.received[rows], channel=problem.channel[rows])
        solvers = [make_solver() for _ in part.received]
        interference[rows], solutions = _iterate(part, subpulse, weight, settings, solvers)
        radars += map(describe, solutions)
    return Estimate(interference, radars)


def _iterate(
    problem: Problem,
    subpulse: ComplexArray,
    weight: float,
    settings: RelaxationSettings,
    solvers: list[Solver],
) -> tuple[ComplexArray, list[Solution | None]]:
    """Each row's interference and last solution, which is None if no radar was needed."""
    received = problem.received.astype(complex)
    radar, errors = np.zeros_like(received), np.zeros_like(received)
    solutions: list[Solution | None] = [None] * len(received)
    expected = problem.link.expected(problem.received, problem.channel)
    unsettled = np.ones(len(received), bool)
    floors = np.zeros(len(received))
    for _ in range(settings.rounds):
        for row in np.flatnonzero(unsettled):
            residual = received[row] - expected[row]
            size = abs(expected[row]).astype(float)
            reach = size / (weight * (np.sqrt(np.mean(size**2)) or 1))
            # Nothing can explain a carrier that holds neither data nor radar.
            residual[(reach == 0) & (subpulse == 0)] = 0
            energy = np.vdot(residual, residual).real
            floors[row] = noise_floor(residual - radar[row])
            allowed = settings.tolerance * energy + settings.floor_tolerance * floors[row]
            heard = np.linalg.norm(received[row])
            if heard == 0 or energy <= max(allowed, (ROUNDING * heard) ** 2):
                solutions[row], radar[row], errors[row] = None, 0, 0
                continue
            programme = Programme(residual, subpulse, problem.code_len, reach, np.sqrt(allowed))
            solutions[row] = found = solvers[row](programme)
            radar[row], errors[row] = found.radar, found.errors
        data = expected + errors if settings.decide_from == "errors" else received - radar
        before = expected
        expected = problem.link.expected(data.astype(np.complex64), problem.channel)
        unsettled = (expected != before).any(axis=1)
        if settings.floor_tolerance:
            resolved = (settings.accuracy * np.linalg.norm(radar, axis=1)) ** 2
            unsettled |= (
                np.maximum(noise_floor(received - expected - radar), resolved) < FALLING * floors
            )
        if not unsettled.any():
            break
    return radar, solutions
