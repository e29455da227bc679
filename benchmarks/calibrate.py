# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrate `paper`, `convex` and `on-grid` alike, on a seed that nothing else uses.

Each method gets the same symbols, the same score and the same search. A Sobol sequence varies all
of its settings at once; the best quarter of those candidates go on to four times the symbols.
With --printed the paper's rules stay, and only the values whose scale it omits are searched.
"""

import argparse
import math
from dataclasses import asdict
from typing import Any

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._experiments.figures import accuracy
from gnuradio.coexist._methods import SETTINGS
from scipy.stats import qmc

from common import Tables

SEED = 7741
# Each number of echoes at the paper's main point, then a weak radar and a noisy link.
SCENES = [{"echoes": [1, 2, 4, 6]}, {"isr_db": -5}, {"snr_db": 5}]
# Code and delay errors vary far more between settings than the SER, and would else decide alone.
ACCURACY_EXPONENT = 0.2
# These scenes' echoes are equal, so they would reward a threshold that hides real weaker ones.
ECHO_THRESHOLDS = (0.1, 0.2, 0.3)

# A first search over wider ranges placed these. A value that stands twice is drawn twice as often.
_RELAXATION = {
    "weight": (0.7, 1.0, 1.4, 2.0, 3.0),
    "tolerance": (0.0, 0.0, 0.0, 0.01),
    "floor_tolerance": (0.4, 0.6, 0.8, 1.0, 1.15),
    "echo_threshold": ECHO_THRESHOLDS,
}
REPAIRED: dict[str, dict[str, tuple[Any, ...]]] = {
    "paper": {
        "error_weight": (0.3, 0.5, 0.7, 1.0, 1.4),
        "residual_share": (0.02, 0.03, 0.05, 0.08),
        "floor_tolerance": (1.0, 1.2, 1.4, 1.7),
        "gain_threshold": (2.0, 2.5, 3.0),
        "max_atoms": (12, 16, 25),
        "passes": (1, 2, 3, 4),
    },
    "convex": _RELAXATION,
    "on-grid": _RELAXATION,
}
PRINTED: dict[str, dict[str, tuple[Any, ...]]] = {
    "paper": {"error_weight": (1.0, 1.4, 2.0, 2.8), "gain_threshold": (3.0, 3.5, 4.0, 5.0)},
    "convex": {"weight": (0.15, 0.2, 0.3, 0.45), "echo_threshold": ECHO_THRESHOLDS},
    "on-grid": {"weight": (0.02, 0.03, 0.045, 0.07), "echo_threshold": ECHO_THRESHOLDS},
}


def candidates(space: dict[str, tuple[Any, ...]], count: int) -> list[dict[str, Any]]:
    points = qmc.Sobol(len(space), seed=SEED).random(count)
    axes = list(space.items())
    drawn = [
        tuple(
            (name, values[int(u * len(values))])
            for u, (name, values) in zip(point, axes, strict=True)
        )
        for point in points
    ]
    return [dict(each) for each in dict.fromkeys(drawn)]


def delay_error(trial: coexist.SweepTrial) -> float:
    """From estimates to echoes and back, so that both false delays and missed echoes count."""
    ways = accuracy.errors_us(trial), accuracy.SAMPLE_US * np.array(trial.delay_errors)
    worst = accuracy.OUTLIER_US
    return float(np.mean([np.minimum(way, worst).mean() if way.size else worst for way in ways]))


def measures(results: coexist.SweepResults, label: str) -> list[float]:
    """The score, then the geometric means over the scenes of its three parts."""
    rows = []
    for scene in results.scenes:
        trials = results.select(label, **scene)
        ser = np.mean([trial.errors / trial.carriers for trial in trials])
        errors = (np.mean(list(map(each, trials))) for each in (accuracy.code_mse, delay_error))
        rows.append([ser, *errors])
    ser, code, delay = np.exp(np.log(rows).mean(axis=0))
    return [ser * (code * delay) ** ACCURACY_EXPONENT, ser, code, delay]


def search(report: Tables, method: str, args: argparse.Namespace) -> None:
    kind: Any = SETTINGS[method]
    fixed = asdict(kind.printed() if args.printed else kind())
    space = (PRINTED if args.printed else REPAIRED)[method]
    tried = candidates(space, args.candidates or (16 if args.printed else 32))
    for trials in args.trials // 4, args.trials:
        methods = [{"method": method, "label": str(x), "settings": fixed | x} for x in tried]
        grid = {"seed": SEED, "trials": trials, "scenes": SCENES, "methods": methods}
        results = coexist.sweep(grid, workers=args.workers, progress=True)
        ranked = sorted(tried, key=lambda each: measures(results, str(each)))
        tried = ranked[: math.ceil(len(ranked) / 4)]
    report.table(method, *space, "Score", "SER", "Code MSE", "Delay error (us)", "Echoes of 2")
    for rank, each in enumerate(ranked, 1):
        found = [len(t.delays) for t in results.select(str(each), echoes=2, isr_db=5, snr_db=15)]
        cells = (f"{value:.3g}" for value in (*measures(results, str(each)), np.mean(found)))
        report.row(rank, *each.values(), *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--methods", nargs="+", choices=REPAIRED, default=list(REPAIRED))
    add("--printed", action="store_true", help="keep the paper's rules")
    add("--candidates", type=int, help="a power of 2 (default: 32, or 16 with --printed)")
    add("--trials", type=int, default=24, help="symbols a scene for the best candidates")
    add("--workers", type=int, help="processes; one on each core by default")
    args = parser.parse_args()
    for method in args.methods:
        search(Tables(), method, args)


if __name__ == "__main__":
    main()
