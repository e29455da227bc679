# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of `convex` and `on-grid`. The defaults are from benchmarks/calibrate.py."""

from dataclasses import dataclass
from typing import Any

from ... import _checks
from ..repairs import DECIDE_FROM

_PRINTED: dict[str, Any] = {
    "weight": 1.0,
    "weight_units": "printed",
    "tolerance": 0.01,
    "floor_tolerance": 0.0,
    "decide_from": "errors",
    "echo_threshold": 0.1,
}


@dataclass(frozen=True)
class RelaxationSettings:
    """What the two methods share; `ConvexSettings` describes the fields."""

    weight: float = 1.4
    weight_units: str = "relative"
    tolerance: float = 0.0
    floor_tolerance: float = 1.0
    decide_from: str = "cleaned"
    rounds: int = 20
    echo_threshold: float = 0.3
    solver: str = "structured"
    oversampling: int = 2
    accuracy: float = 0.01
    steps: int = 1000

    def __post_init__(self) -> None:
        _checks.number("weight", self.weight, 1e-6, 1e6)
        _checks.choice("weight_units", self.weight_units, ("relative", "printed"))
        _checks.number("tolerance", self.tolerance, 0, 1)
        _checks.number("floor_tolerance", self.floor_tolerance, 0)
        _checks.choice("decide_from", self.decide_from, DECIDE_FROM)
        _checks.integer("rounds", self.rounds, 1)
        _checks.number("echo_threshold", self.echo_threshold, 0, 1)
        _checks.choice("solver", self.solver, ("structured", "scs"))
        _checks.integer("oversampling", self.oversampling, 1, 256)
        _checks.positive("accuracy", self.accuracy)
        _checks.integer("steps", self.steps, 1)


@dataclass(frozen=True)
class ConvexSettings(RelaxationSettings):
    """Settings of ``method="convex"``.

    Attributes:
        weight: The price of decision errors against the radar, the paper's lambda-bar. The channel
            is first scaled to unit mean power, and the sub-pulse to a peak of 1.
        weight_units: ``"relative"`` divides `weight` by the norm of an atom's taps on the carriers,
            so that one value suits any sub-pulse and size. ``"printed"`` divides by ``sqrt(N)``.
        tolerance: The share of the residual's energy that may stay unexplained.
        floor_tolerance: The share that may of the energy in its floor, which is measured between
            the pulses in each round. The two allowances add up to epsilon.
        decide_from: New decisions come from the carriers less the radar (``"cleaned"``), or from
            the old decisions plus their estimated ``"errors"``, as in the paper.
        rounds: The most times to solve and decide again.
        echo_threshold: Echoes below this share of the strongest one's gain are not reported.
        solver: ``"structured"``, or ``"scs"`` for the generic formulation in CVXPY.
        oversampling: The delays for each sample from which the structured solver draws atoms.
        accuracy: The relative duality gap at which a solve stops.
        steps: The most iterations in a structured solve.
        recovery: Delays and code come from the ``"dual"`` polynomial or from ``"music"``.
    """

    floor_tolerance: float = 0.8
    echo_threshold: float = 0.2
    oversampling: int = 8
    recovery: str = "dual"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.choice("recovery", self.recovery, ("dual", "music"))

    @classmethod
    def printed(cls) -> "ConvexSettings":
        """The values in the paper."""
        return cls(**_PRINTED)


@dataclass(frozen=True)
class OnGridSettings(RelaxationSettings):
    """Settings of ``method="on-grid"``: those of `ConvexSettings`, without `recovery`.

    The grid has ``oversampling * N`` points, which is the paper's 512 at 256 carriers. In
    ``"printed"`` units `weight` is the paper's eta-bar itself.
    """

    @classmethod
    def printed(cls) -> "OnGridSettings":
        """The values in the paper."""
        return cls(**_PRINTED)
