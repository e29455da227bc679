# SPDX-License-Identifier: GPL-3.0-or-later
"""The error rate against the rounds of demodulation that a method is allowed, and its time."""

import numpy as np

from . import marks
from .chart import Panel, Series
from .study import GROUPS, Study

ROUNDS = (1, 2, 4, 8, 16)


def panels(study: Study) -> list[Panel]:
    """At SNR 15 dB and ISR 5 dB. `paper` has the limit in each of its stages."""
    trials = study.run("rounds", _variants)
    by_rounds, by_time = [], []
    for name in study.methods:
        runs = [trials.of(label) for label in _variants(name)]
        seconds = [float(np.mean([trial.seconds for trial in run])) for run in runs]
        timed = zip(seconds, runs, strict=True)
        by_time.append(Series(name, [m for x, run in timed for m in marks.error_rate(x, run)]))
        # A method without such a limit is a level line.
        limited = zip(ROUNDS, runs * len(ROUNDS), strict=False)
        by_rounds.append(Series(name, [m for x, run in limited for m in marks.error_rate(x, run)]))
    floor = [m for x in ROUNDS for m in marks.error_rate(x, trials.of("none"), radar_free=True)]
    by_rounds.append(Series("radar-free", floor))
    return [
        Panel("Convergence", "Rounds allowed", "SER", by_rounds, log_y=True),
        Panel("Run time", "Seconds per symbol", "SER", by_time, log_x=True, log_y=True),
    ]


def _variants(name: str) -> dict[str, dict[str, int]]:
    if name in GROUPS["fast"]:
        return {name: {}}
    limit = "rounds" if name in GROUPS["convex"] else "max_rounds"
    return {f"{name} {rounds}": {limit: rounds} for rounds in ROUNDS}
