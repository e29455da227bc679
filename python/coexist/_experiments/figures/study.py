# SPDX-License-Identifier: GPL-3.0-or-later
"""The size of a study, and the sweeps that its figures share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from ..._methods import SETTINGS
from ..sweeps.results import SweepResults
from ..sweeps.run import sweep
from ..sweeps.trial import SweepTrial

# The paper's link runs at 2.56 MS/s.
SAMPLE_US = 1 / 2.56
SNRS_DB = (0.0, 5.0, 10.0, 15.0, 20.0, 25.0)
ISRS_DB = (5.0, -5.0)
ECHOES = (1, 2, 4, 6)
CODE_LENS = (4, 10, 16, 22)
# What is not named is as in the paper's first simulation, the default of a sweep's cold scene.
SCENES: dict[str, dict[str, Any]] = {
    "snr": {"snr_db": SNRS_DB, "isr_db": ISRS_DB},
    "echoes": {"echoes": ECHOES, "code_len": 6},
    "code-length": {"code_len": CODE_LENS},
    "rounds": {},
}
# Methods of a like cost, which get the same number of trials.
GROUPS = {
    "fast": ("none", "blanking", "dd-blanking", "altmin"),
    "paper": ("paper-stage1", "paper"),
    "convex": ("on-grid", "convex"),
}
# The methods that estimate a code and delays.
MODELLING = ("on-grid", "convex", "paper-stage1", "paper", "altmin")
# The printed weights and thresholds depend on a scale that the paper omits, and gain nothing at
# the obvious ones. These are from benchmarks/calibrate.py --printed.
_ALTERNATING = {"error_weight": 1.4, "gain_threshold": 3.5}
PRINTED_SCALES: dict[str, dict[str, float]] = {
    "paper-stage1": _ALTERNATING,
    "paper": _ALTERNATING,
    "on-grid": {"weight": 0.045, "echo_threshold": 0.3},
    "convex": {"weight": 0.3, "echo_threshold": 0.3},
}

# From a method's name to its labels in a sweep, each with the settings that it changes.
Variants: TypeAlias = Callable[[str], Mapping[str, Mapping[str, Any]]]


def settings_of(method: str, printed: bool) -> dict[str, Any]:
    """What differs from a method's defaults: nothing, or the paper's rules at their best scale."""
    if not printed or method not in PRINTED_SCALES:
        return {}
    kind: Any = SETTINGS[method]
    return asdict(kind.printed()) | PRINTED_SCALES[method]


@dataclass(frozen=True)
class Trials:
    """The sweeps of one family of scenes. Trial n of every method is the same draw."""

    sweeps: Sequence[SweepResults]

    def of(self, label: str, **scene: Any) -> list[SweepTrial]:
        """A method's trials on a scene; none if the study leaves the method out."""
        found = (each.select(label, **scene) for each in self.sweeps if label in each.methods)
        return next(found, [])


@dataclass(frozen=True)
class Study:
    """`trials` has the draws of each scene for each of `GROUPS`; 0 leaves a group out.

    With `printed` the paper's methods follow its rules, and otherwise have the repairs.
    """

    folder: Path
    trials: Mapping[str, int]
    seed: int
    sphere_points: int
    workers: int | None = None
    scheduler: str | None = None
    progress: bool = False
    printed: bool = False
    _done: dict[str, Trials] = field(default_factory=dict, init=False, repr=False)

    @property
    def methods(self) -> list[str]:
        """The methods that take part."""
        return [name for group, names in GROUPS.items() if self.trials[group] for name in names]

    def run(self, family: str, variants: Variants = lambda name: {name: {}}) -> Trials:
        """Run or resume one of `SCENES`."""
        if family not in self._done:
            groups = [group for group in GROUPS if self.trials[group]]
            self._done[family] = Trials([self._sweep(family, each, variants) for each in groups])
        return self._done[family]

    def _sweep(self, family: str, group: str, variants: Variants) -> SweepResults:
        methods = [
            {
                "method": name,
                "label": label,
                "settings": settings_of(name, self.printed) | dict(changes),
            }
            for name in GROUPS[group]
            for label, changes in variants(name).items()
        ]
        grid = {
            "seed": self.seed,
            "trials": self.trials[group],
            "scenes": [SCENES[family]],
            "methods": methods,
        }
        rules = "" if group == "fast" else "-printed" if self.printed else "-repaired"
        folder = self.folder / f"{family}-{group}{rules}"
        return sweep(
            grid, folder, workers=self.workers, scheduler=self.scheduler, progress=self.progress
        )
