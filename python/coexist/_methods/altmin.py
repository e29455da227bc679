# SPDX-License-Identifier: GPL-3.0-or-later
"""The strengthened two-stage alternating minimisation; its loops are in lib/solver."""

import numpy as np

from .._native import core
from .interface import Estimate, Problem, Radar


def solve(problem: Problem) -> Estimate:
    """Fit a code and its echoes to each symbol, on as many cores as allowed."""
    unknown = np.zeros(len(problem.received))
    interference, noise_var, radars = core.solve_cold(
        problem.received,
        problem.channel,
        problem.subpulse,
        problem.code_len,
        unknown if problem.noise_var is None else problem.noise_var,
        problem.workers,
        problem.link.follower,
    )
    return Estimate(interference, [Radar(*radar) for radar in radars], noise_var)
