# SPDX-License-Identifier: GPL-3.0-or-later
"""Blanking: zero the samples that stand out, data and all."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from .._model.arrays import ComplexArray, RealArray
from .._model.ofdm import to_carriers, to_samples
from .interface import Estimate, Problem

# The best pair over the cold scenes, from benchmarks/tune_baselines.py.
WINDOW = 5
THRESHOLD = 3.0


def quiet_power(power: RealArray) -> RealArray:
    """Each row's mean power without its pulses, which hardly move a median."""
    # The median of a complex Gaussian's power is ln 2 of its mean.
    return np.median(power, axis=-1) / np.log(2)


def loud(samples: ComplexArray, window: int, threshold: float) -> NDArray[np.bool_]:
    """Where the mean power over `window` samples exceeds `threshold` times the row's floor."""
    power = samples.real**2 + samples.imag**2
    quiet = quiet_power(power)[..., None]
    mask: NDArray[np.bool_] = uniform_filter1d(power, window, mode="wrap") > threshold * quiet
    return mask


def solve(problem: Problem, window: int = WINDOW, threshold: float = THRESHOLD) -> Estimate:
    """Treat the samples above the threshold as interference."""
    samples = to_samples(problem.received)
    return Estimate(to_carriers(samples * loud(samples, window, threshold)))
