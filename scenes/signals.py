# SPDX-License-Identifier: GPL-3.0-or-later
"""Operations on samples, in single precision for speed."""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.complex64]
Gains: TypeAlias = NDArray[np.floating[Any]]

# Transmitters run at this multiple of their rate, so that an amplifier can widen the spectrum.
FINE = 2
# The interpolator errs by under -55 dB, on a signal that fills up to half the band.
_TAPS, _PHASES = 8, 1024
_CHUNK = 8192


def amplitude(db: float) -> float:
    return float(10 ** (db / 20))


def power(samples: Samples) -> float:
    return float(np.mean(samples.real**2 + samples.imag**2, dtype=float))


def phasors(turns: NDArray[Any]) -> Samples:
    """``exp(2j pi turns)``."""
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    values = np.empty(angles.shape, np.complex64)
    values.real, values.imag = np.cos(angles), np.sin(angles)
    return values


@cache
def _kernels() -> Samples:
    times = np.arange(_TAPS) - (_TAPS // 2 - 1) - (np.arange(_PHASES)[:, None] + 0.5) / _PHASES
    window = np.i0(6 * np.sqrt(1 - (2 * times / _TAPS) ** 2)) / np.i0(6)
    return (np.sinc(times) * window).astype(np.complex64)


def interpolate(samples: Samples, times: NDArray[Any]) -> Samples:
    """The values at fractional `times`, from 0 up to the length."""
    windows = sliding_window_view(np.pad(samples, (_TAPS // 2 - 1, _TAPS // 2 + 1)), _TAPS)
    values = np.empty(len(times), np.complex64)
    for at in range(0, len(times), _CHUNK):
        steps = (times[at : at + _CHUNK] * _PHASES).astype(np.int64)
        kernels = _kernels().take(steps & _PHASES - 1, axis=0)
        values[at : at + _CHUNK] = np.einsum("ij,ij->i", windows[steps // _PHASES], kernels)
    return values
