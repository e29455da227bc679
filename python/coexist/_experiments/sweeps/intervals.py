# SPDX-License-Identifier: GPL-3.0-or-later
"""Confidence intervals in which the trial is the unit: the errors of one draw come together."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

# Each side of a 95% interval.
TAIL = 0.025


class Interval(NamedTuple):
    """An estimate and its 95% interval; None where the trials do not give one."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


def mean_interval(values: ArrayLike) -> Interval:
    """Student's interval for the mean of values that cannot be negative."""
    return ratio_interval(values, np.ones(np.shape(values)))


def ratio_interval(above: ArrayLike, below: ArrayLike) -> Interval:
    """The ratio of the sums of paired values, by the delta method."""
    top, bottom = np.asarray(above, float), np.asarray(below, float)
    if not bottom.any():
        return Interval()
    count, ratio = len(top), float(top.sum() / bottom.sum())
    if count < 2:
        return Interval(ratio)
    error = np.std(top - ratio * bottom, ddof=1) / math.sqrt(count) / bottom.mean()
    half = float(stdtrit(count - 1, 1 - TAIL) * error)
    return Interval(ratio, max(ratio - half, 0.0), ratio + half)


def rate_interval(errors: ArrayLike, carriers: int) -> Interval:
    """An error rate, from each trial's errors out of `carriers`.

    Clopper and Pearson's interval, on the number of independent carriers that would give the
    spread seen between the trials. Where they show none, each trial counts as one carrier.
    """
    counts = np.asarray(errors, float)
    trials = len(counts)
    rate, size = float(counts.sum() / (trials * carriers)), float(trials)
    if np.ptp(counts):
        size = rate * (1 - rate) * trials / float(np.var(counts / carriers, ddof=1))
        size = min(size, trials * carriers) * (ndtri(TAIL) / stdtrit(trials - 1, TAIL)) ** 2
    wrong, right = rate * size, (1 - rate) * size
    low = float(betaincinv(wrong, right + 1, TAIL)) if wrong else 0.0
    high = float(betaincinv(wrong + 1, right, 1 - TAIL)) if right else 1.0
    return Interval(rate, low, high)
