# SPDX-License-Identifier: GPL-3.0-or-later
"""Decision-directed blanking: fill the blanked samples with the decided data, and repeat."""

from .._model.ofdm import to_carriers, to_samples
from . import blanking
from .interface import Estimate, Problem

# The best pair over the cold scenes, from benchmarks/tune_baselines.py.
WINDOW = 5
THRESHOLD = 4.0
# A few rounds reach the fixed point in most symbols.
ROUNDS = 12


def solve(
    problem: Problem, window: int = WINDOW, threshold: float = THRESHOLD, rounds: int = ROUNDS
) -> Estimate:
    """Treat as interference the samples of the decision residual that exceed the threshold."""
    interference = blanking.solve(problem).interference
    for _ in range(rounds):
        expected = problem.link.expected(problem.received - interference, problem.channel)
        residual = to_samples(problem.received - expected)
        interference = to_carriers(residual * blanking.loud(residual, window, threshold))
    return Estimate(interference)
