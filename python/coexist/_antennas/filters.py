# SPDX-License-Identifier: GPL-3.0-or-later
"""A short filter on each antenna, summed: how one is designed and applied.

Weights have shape ``(LAGS, antennas)``, and give ``y[t] = sum(w[lag, m] * x[m, t - lag])``. Samples
have a row for each antenna, with `LEAD` columns ahead of sample 0.
"""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._native import core
from .._tracking.spans import Spans

# Enough for 50 ns of delay spread at 20 MS/s and a few samples between the channels. A longer
# filter outlasts Wi-Fi's prefix.
LAGS = 12
LEAD = LAGS - 1
# Samples over which power is averaged, and the step at which weights change.
CELL = 32


def alone(antenna: int, antennas: int) -> ComplexArray:
    """The weights that pass one antenna as it is."""
    weights = np.zeros((LAGS, antennas), np.complex64)
    weights[0, antenna] = 1
    return weights


def filtered(samples: ComplexArray, weights: ComplexArray) -> ComplexArray:
    """All the samples through one set of weights."""
    out = np.empty(samples.shape[1] - LEAD, np.complex64)
    core.filter_spans(samples, np.array([[0, len(out)]]), weights[None], out)
    return out


def cell_powers(samples: ComplexArray) -> RealArray:
    """The mean power of each cell, along the last axis."""
    *rows, count = samples.shape
    parts = samples.view(np.float32).reshape(*rows, count // CELL, 2 * CELL)
    return np.einsum("...i,...i->...", parts, parts) / np.float32(CELL)


def write_powers(
    samples: ComplexArray, cells: Spans, weights: ComplexArray, out: RealArray
) -> None:
    """Those of the cells in each span behind its own weights, without keeping the samples."""
    core.filtered_powers(samples, cells * CELL, weights, CELL, out)


def covariances(samples: ComplexArray, cells: Spans) -> ComplexArray:
    """For each span of cells, the matrix ``R`` by which flattened weights give ``w^H R w``."""
    return core.covariances(samples, cells * CELL, LAGS)


def powers_through(weights: ComplexArray, matrices: ComplexArray) -> RealArray:
    """The output's power under each of these covariances."""
    form = np.outer(weights.conj(), weights).astype(np.complex64)
    return (matrices.reshape(len(matrices), -1) @ form.ravel()).real


def predictors(
    matrices: ComplexArray, loading: RealArray, leading: NDArray[np.int64] | None = None
) -> ComplexArray:
    """The columns that span the prediction-error filters of a process, for each covariance.

    One source has an innovation in only one direction, so some such filter nulls it at every
    frequency. `loading` on the diagonal stands for white noise, which the filter leaves white: it
    has no notch of its own, and its energy comes first. Their rows at the `leading` taps, by
    default those of lag 0, are the inverse of the innovations' covariance.
    """
    size = matrices.shape[-1]
    loaded = matrices + np.eye(size) * loading[..., None, :]
    units = np.eye(size, size // LAGS) if leading is None else np.eye(size)[:, leading]
    return np.linalg.solve(loaded, np.broadcast_to(units, (*loaded.shape[:-1], size // LAGS)))


def blockers(matrices: ComplexArray, noise: RealArray) -> ComplexArray:
    """For each covariance, the weights that null its one source, and leave noise of power 1."""
    antennas, noises = len(noise), np.tile(noise, LAGS)
    level = (np.einsum("kii->ki", matrices).real / noises).mean(axis=1)
    # Any less, and the filter would also notch a weaker source that is narrow.
    columns = predictors(matrices, np.outer(1 + level / 1000, noises))
    best = (np.einsum("kii->ki", columns[:, :antennas]).real * noise).argmax(axis=1)
    weights = columns[np.arange(len(columns)), :, best]
    weights /= np.sqrt(abs(weights) ** 2 @ noises)[:, None]
    return weights.reshape(-1, LAGS, antennas).astype(np.complex64)
