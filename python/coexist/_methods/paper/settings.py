# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of Algorithms 1 and 2."""

import math
from dataclasses import dataclass

from ... import _checks
from ..repairs import DECIDE_FROM


@dataclass(frozen=True)
class PaperSettings:
    """Settings of the methods ``"paper"`` and ``"paper-stage1"``.

    None depends on the scale of the data: the channel is taken at unit mean power, and the
    sub-pulse's spectrum at unit energy. The defaults are from benchmarks/calibrate.py, and
    `printed` gives the paper's values.

    Attributes:
        error_weight: How much a decision error is preferred to an echo; lambda-tilde.
        residual_share: Demixing may leave this share of the energy of z; epsilon.
        gain_threshold: Echoes below this many times the residual's RMS are pruned; delta-tilde.
        crop_threshold: The lifted code starts at its first tap above this; delta-h. With None it is
            cropped to its strongest window.
        max_atoms: The most echoes and errors that one demixing selects; I-prime.
        divide_by_pulse: Refine delays on the data over the pulse's spectrum Phi, as printed,
            instead of solving the least-squares problems from which that form is derived.
        oversampling: Points a sample in the search for a delay; N-f over N.
        newton_tolerance: Newton's method stops at a step of this share of a symbol; delta.
        newton_steps: Its most steps; I.
        gradient_tolerance: The conjugate gradient stops at this change of code; delta-bar.
        gradient_steps: Its most steps; I-bar.
        step_shrink: What backtracking multiplies a step by; rho.
        sufficient_decrease: The decrease that it asks for; rho-bar.
        min_rounds: A stage runs this many rounds even if the decisions have settled.
        max_rounds: A stage ends after this many even if they have not.
        seed: For the random first code, which is the same for every symbol.
        floor_tolerance: Demixing may also leave this multiple of the energy in the noise floor,
            which is measured between the pulses in each round.
        decide_from: New decisions come from the carriers less the radar (``"cleaned"``), or from
            the old decisions plus their estimated ``"errors"``, as in the paper.
        passes: How often steps S-1 and S-2 alternate before each decision.
    """

    error_weight: float = 0.7
    residual_share: float = 0.08
    gain_threshold: float = 3.0
    crop_threshold: float | None = None
    max_atoms: int = 25
    divide_by_pulse: bool = False
    oversampling: int = 8
    newton_tolerance: float = 1e-6
    newton_steps: int = 10
    gradient_tolerance: float = 1e-6
    gradient_steps: int = 10
    step_shrink: float = 0.5
    sufficient_decrease: float = 0.01
    min_rounds: int = 1
    max_rounds: int = 30
    seed: int = 0
    floor_tolerance: float = 1.0
    decide_from: str = "cleaned"
    passes: int = 4

    def __post_init__(self) -> None:
        for name in "error_weight", "gain_threshold", "newton_tolerance", "gradient_tolerance":
            _checks.number(name, getattr(self, name), 0)
        _checks.number("residual_share", self.residual_share, 0, 1)
        _checks.number("floor_tolerance", self.floor_tolerance, 0)
        _checks.choice("decide_from", self.decide_from, DECIDE_FROM)
        if self.crop_threshold is not None:
            _checks.number("crop_threshold", self.crop_threshold, 0, 1)
        for name in "max_atoms", "newton_steps", "gradient_steps", "min_rounds", "passes":
            _checks.integer(name, getattr(self, name), 1)
        for name, limit in ("step_shrink", 1), ("sufficient_decrease", 0.5):
            value = getattr(self, name)
            if _checks.positive(name, value) >= limit:
                raise ValueError(f"{name} must be below {limit}, not {value!r}")
        _checks.flag("divide_by_pulse", self.divide_by_pulse)
        _checks.integer("oversampling", self.oversampling, 2, 256)
        _checks.integer("max_rounds", self.max_rounds, self.min_rounds)
        _checks.integer("seed", self.seed, 0)

    @classmethod
    def printed(cls, fft_len: int = 256) -> "PaperSettings":
        """The paper's values, with its "normalized" sub-pulse read as one of unit energy."""
        return cls(
            error_weight=6 / math.sqrt(_checks.fft_len(fft_len)),
            residual_share=0.01,
            gain_threshold=0.05,
            crop_threshold=0.05,
            max_atoms=50,
            divide_by_pulse=True,
            floor_tolerance=0.0,
            decide_from="errors",
            passes=1,
        )


PRINTED = PaperSettings.printed()
