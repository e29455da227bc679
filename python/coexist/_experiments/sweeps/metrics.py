# SPDX-License-Identifier: GPL-3.0-or-later
"""How far an estimated radar is from the true one."""

from typing import NamedTuple

import numpy as np

from ..._model.arrays import ComplexArray, RealArray


class Alignment(NamedTuple):
    """An estimated code against the true one, both of unit norm.

    Attributes:
        shift: By how many taps the estimate is late. Its delays are early by as many samples.
        error: The squared distance at that shift and the best phase, from 0 to 2.
        magnitude_error: The squared distance of the taps' magnitudes at that shift.
    """

    shift: int
    error: float
    magnitude_error: float


def align(estimate: ComplexArray, truth: ComplexArray) -> Alignment:
    """Take out the scale, phase and whole-tap shift that the received signal cannot tell."""
    estimate, truth = estimate / np.linalg.norm(estimate), truth / np.linalg.norm(truth)
    overlap = abs(np.correlate(estimate, truth, "full"))
    best = int(overlap.argmax())
    of_magnitudes = np.correlate(abs(estimate), abs(truth), "full")[best]
    error, magnitude_error = (max(2 - 2 * float(x), 0.0) for x in (overlap[best], of_magnitudes))
    return Alignment(best - (len(truth) - 1), error, magnitude_error)


def delay_errors(estimates: RealArray, truth: RealArray, fft_len: int) -> RealArray:
    """Each true delay's distance round the symbol to the nearest estimate, in samples."""
    apart = np.subtract.outer(truth, estimates) % fft_len
    nearest: RealArray = np.minimum(apart, fft_len - apart).min(axis=1)
    return nearest
