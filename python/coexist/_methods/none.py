# SPDX-License-Identifier: GPL-3.0-or-later
"""No cancelling: the plain receiver."""

import numpy as np

from .interface import Estimate, Problem


def solve(problem: Problem) -> Estimate:
    """Subtract nothing."""
    return Estimate(np.zeros_like(problem.received))
