# SPDX-License-Identifier: GPL-3.0-or-later
"""The Cramer-Rao bound on a radar's code and delays, from one symbol whose data are known."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._model.arrays import ComplexArray, RealArray
from .._model.ofdm import delay_response, frequencies
from .._model.pulse import code_spectrum


@dataclass(frozen=True)
class Bound:
    """The least variances of an unbiased estimate. Unknown data can only raise them.

    Attributes:
        code: Summed over the taps of the unit-norm code, its free phase aligned with the truth.
        magnitudes: The same for the taps' magnitudes, which is the paper's code MSE.
        delays: For each echo, in samples squared.
    """

    code: float
    magnitudes: float
    delays: RealArray


def cramer_rao(
    subpulse: ComplexArray,
    code: ComplexArray,
    delays: RealArray,
    gains: ComplexArray,
    noise_var: float,
) -> Bound:
    """The bound for ``radar_spectrum(subpulse, code, delays, gains)`` in circular white noise.

    Code, delays and gains are all unknown. Code and gains share a complex scale, so the code may
    only move at right angles to itself. Echoes that coincide give a huge bound.
    """
    fft_len, norm = len(subpulse), np.linalg.norm(code)
    code, gains = code / norm, gains * norm
    across = scipy.linalg.null_space(code.conj()[None]).T
    moves = np.concatenate([across, 1j * across])
    echoes = delay_response(fft_len, delays)
    pulses = subpulse * code_spectrum(code, fft_len) * echoes
    slopes = np.concatenate(
        [
            subpulse * code_spectrum(moves, fft_len) * (gains @ echoes),
            -2j * np.pi * frequencies(fft_len) * gains[:, None] * pulses,
            pulses,
            1j * pulses,
        ]
    )
    # The Fisher matrix is the Gram matrix of these rows; forming it would square the condition.
    rows = np.hstack([slopes.real, slopes.imag]) * np.sqrt(2 / noise_var)
    axes, strengths, _ = np.linalg.svd(rows, full_matrices=False)
    spread = axes / np.maximum(strengths, strengths[0] * np.finfo(float).eps)
    taps = spread[: len(moves)].T @ moves
    radial = (taps * np.exp(-1j * np.angle(code))).real
    timing = spread[len(moves) : len(moves) + len(delays)]
    return Bound(float(np.sum(abs(taps) ** 2)), float(np.sum(radial**2)), np.sum(timing**2, axis=1))
