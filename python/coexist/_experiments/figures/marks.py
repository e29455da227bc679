# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns trials into marks with intervals. Each gives a list, which is empty without trials."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from ..sweeps.intervals import TAIL, Interval, mean_interval, rate_interval
from ..sweeps.trial import SweepTrial
from .chart import Mark


def error_rate(x: float, trials: Sequence[SweepTrial], radar_free: bool = False) -> list[Mark]:
    """The symbol error rate of the method, or of the same draws without their radar."""
    errors = [each.radar_free_errors if radar_free else each.errors for each in trials]
    return [_mark(x, rate_interval(errors, trials[0].carriers), len(errors))] if errors else []


def mean(x: float, values: Sequence[float]) -> list[Mark]:
    """The mean of a value that cannot be negative. NaN is a trial that has none."""
    known = [value for value in values if not math.isnan(value)]
    return [_mark(x, mean_interval(known), len(known))] if known else []


def difference(x: float, first: Sequence[float], second: Sequence[float]) -> list[Mark]:
    """The mean of `first` less `second` on the draws that both have, with Student's interval."""
    gaps = [a - b for a, b in zip(first, second, strict=False) if not math.isnan(a - b)]
    if len(gaps) < 2:
        return [Mark(x, gap) for gap in gaps]
    middle, count = float(np.mean(gaps)), len(gaps)
    half = float(stdtrit(count - 1, 1 - TAIL) * np.std(gaps, ddof=1)) / math.sqrt(count)
    return [Mark(x, middle, middle - half, middle + half, count)]


def _mark(x: float, interval: Interval, trials: int) -> Mark:
    value, low, high = (math.nan if each is None else each for each in interval)
    return Mark(x, value, low, high, trials)
