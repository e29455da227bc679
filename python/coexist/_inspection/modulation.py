# SPDX-License-Identifier: GPL-3.0-or-later
"""A kind of pulse's envelope and sweep, from the samples of several."""

from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .spans import middle

# A non-linear chirp's frequency goes as tan(bend * x), for x from -1 to 1. A small bend is a cubic.
_BENDS = np.array([0.3, 0.7, 0.9, 1.0, 1.1, 1.2, 1.27, 1.34, 1.4])
# A bend counts if it takes so many variances off the misfit, and this share of it. Clutter ripples
# the phase, so the first alone would not do.
_BEND_EVIDENCE, _BEND_SHARE = 25, 0.4
# A receiver's filter bends the phase at the edges too, so a bend needs so many samples, and must
# widen the sweep by this factor.
_LEAST_BENT, _LEAST_WIDENING = 24, 1.08
# The rms misfit of the phase, in radians, beyond which a pulse is coded.
_CODED = 0.55
# A sweep under this many cycles over the pulse hardly widens its spectrum.
_CHIRPED = 1.5
# The most points on which a phase is fitted.
_POINTS = 256


class Modulation(NamedTuple):
    """In samples and cycles per sample. The arrays are for a plot, with `times` from the rise."""

    name: str
    frequency: float
    sweep: float
    bandwidth: float
    times: RealArray
    envelope: RealArray
    frequencies: RealArray


def smoothed(values: NDArray[Any], length: int) -> NDArray[Any]:
    """The mean of up to `length` values around each, along the last axis."""
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], count + 1), np.result_type(values, float))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    places = np.arange(count)
    # Centred at the ends too, where a lopsided window would bend a sweep.
    reach = np.minimum(length // 2, np.minimum(places, places[::-1]))
    return (sums[..., places + reach + 1] - sums[..., places - reach]) / (2 * reach + 1)


def _phase(rows: ComplexArray) -> tuple[RealArray, float]:
    """What the rows share, unwrapped, and the rms of the rest. They are within the pulse."""
    count = rows.shape[1]
    lags = (rows[:, 1:] * rows[:, :-1].conj()).sum(axis=0)
    rough = np.append(0, np.cumsum(np.unwrap(np.angle(smoothed(lags, count // 16)))))
    # Without its sweep a pulse is narrow, so that smoothing takes off noise but no phase.
    rest = smoothed(rows * np.exp(-1j * rough).astype(np.complex64), min(count // 32, 9))
    phases = np.cumsum(np.angle(rest[:, 1:] * rest[:, :-1].conj()), axis=1)
    shared = phases.mean(axis=0)
    # Each has a phase and a carrier of its own.
    own, ramp = phases - shared, np.arange(count - 1) - count / 2 + 1
    variances = own.var(axis=1) - (own @ ramp) ** 2 / (ramp @ ramp) / len(ramp)
    return rough + np.append(0, shared), max(middle(variances), 0) ** 0.5


def _fit(x: RealArray, phase: RealArray) -> tuple[bool, float, float, float]:
    """Whether a chirp is bent, the slope of its phase at 0, its change from -1 to 1; the misfit."""
    basis = np.stack([np.ones(len(x)), x, x**2], axis=1)
    curves = np.column_stack([phase, -np.log(np.cos(np.outer(x, _BENDS)))])
    weights = np.linalg.solve(basis.T @ basis, basis.T @ curves)
    left = curves - basis @ weights
    scales = left[:, 0] @ left[:, 1:] / np.maximum((left[:, 1:] ** 2).sum(axis=0), 1e-30)
    misfits = ((left[:, :1] - scales * left[:, 1:]) ** 2).mean(axis=0)
    best, straight = int(np.argmin(misfits)), float(np.mean(left[:, 0] ** 2))
    gain = straight - misfits[best]
    linear = False, weights[1, 0], 4 * weights[2, 0], straight**0.5
    if gain < max(_BEND_EVIDENCE * misfits[best] / (len(x) - 5), _BEND_SHARE * straight):
        return linear
    _, slope, curvature = weights[:, 0] - scales[best] * weights[:, best + 1]
    change = 4 * curvature + 2 * scales[best] * _BENDS[best] * np.tan(_BENDS[best])
    if len(x) < _LEAST_BENT or change * linear[2] < _LEAST_WIDENING * linear[2] ** 2:
        return linear
    return True, slope, change, misfits[best] ** 0.5


def _spectral_width(rows: ComplexArray) -> float:
    """That of a flat spectrum with the same correlation time, which for a code is its chip rate."""
    spectrum = (abs(scipy.fft.fft(rows, scipy.fft.next_fast_len(2 * rows.shape[1]))) ** 2).mean(0)
    lags = abs(scipy.fft.ifft(spectrum))[: rows.shape[1]]
    lag = int(np.argmax(np.append(lags, 0) < lags[0] / 2).clip(1, len(lags) - 1))
    half = float(np.interp(-lags[0] / 2, -lags[lag - 1 : lag + 1], [lag - 1, lag]))
    return 0.5 / max(half, 0.5)


def find_modulation(
    rows: ComplexArray, centre: float, width: float, carriers: RealArray, carrier: float
) -> Modulation:
    """Each row holds a pulse about `centre`, on one of `carriers`, which are about `carrier`."""
    places = np.arange(rows.shape[1]) - centre
    rows = (rows / abs(rows.view(np.float32)).max(axis=1, keepdims=True)).astype(np.complex64)
    turns = (2 * np.pi * (np.outer(carriers, places) % 1)).astype(np.float32)
    rows = rows * (np.cos(turns) - 1j * np.sin(turns))
    envelope = np.sqrt(smoothed((rows.real**2 + rows.imag**2).mean(axis=0), int(width / 100)))
    frequencies = np.full(len(places), np.nan)
    # The phase of an edge is the filter's and the noise's.
    inside = np.flatnonzero(abs(places) <= width / 2 - min(width / 8, 1))
    name, sweep, bandwidth = "none", 0.0, min(1 / width, 1.0)
    if len(inside) >= 6:
        phase, scatter = _phase(rows[:, inside])
        slopes = smoothed(np.gradient(phase), len(inside) // 40)
        drawn = slice(2, -2) if len(inside) > 12 else slice(None)
        frequencies[inside[drawn]] = carrier + slopes[drawn] / (2 * np.pi)
        step = -(-len(inside) // _POINTS)
        chosen = slice((len(inside) - 1) % step // 2, None, step)
        x = 2 * places[inside] / width
        bent, slope, change, misfit = _fit(x[chosen], smoothed(phase, step)[chosen])
        sweep = change / (np.pi * width)
        if max(misfit, scatter) > _CODED + abs(sweep) * width / 50:
            name, sweep, bandwidth = "coded", 0.0, _spectral_width(rows[:, inside])
        elif abs(sweep) * width > _CHIRPED:
            name, bandwidth = "non-linear chirp" if bent else "chirp", min(abs(sweep), 1)
            carrier += slope / (np.pi * width)
    times = places + width / 2
    return Modulation(
        name, carrier, sweep, bandwidth, times, envelope / envelope.max(), frequencies
    )
