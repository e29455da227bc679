# SPDX-License-Identifier: GPL-3.0-or-later
"""Nulls from the covariances of `loud` pieces, which hold pulses, and of `quiet` ones.

Both are in units of the noise.
"""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from . import filters
from .filters import LAGS

MOST_NULLS = 3
# Rounds of weighing the pieces. More gained nothing on the benchmark's scenes.
_ROUNDS = 4
# The most samples by which antennas are brought into step, and the cost of a tap ahead of that.
_MOST_DELAY, _AHEAD = 5, 1e4
# Over what a null leaves of a piece: the white noise that a fit assumes at the first lag, and the
# factor by which it grows with each. Late taps then cost more, which keeps the filter in a prefix.
_LOADING, _TAPER = 0.015, 1.4
# More of it is taken in turn, until the filter is so flat.
_SHORTER, _FLAT = (0.06, 0.25, 1.0), 0.45
# The link's share of the loud pieces is known only within this factor.
_STANDS_OUT = 2
# A null takes a pulse down by at least this factor.
_LEAST_DEPTH = 4
# It is done with one that falls to within a factor of the loudest link, or by the second factor.
_HEADROOM, _AMPLE_DEPTH = 3, 300
# The quantile of the quiet pieces that stands for the loudest link. A missed pulse may be louder.
_LOUDEST = 0.9
# A null points at the link if it keeps under this share of it, and little more than the noise.
_LEAST_LINK, _LEAST_SNR = 0.5, 10
# The depth that the first round assumes, and the most that single precision resolves.
_USUAL_DEPTH, _DEEPEST = 100, 1e6


def _levels(matrices: ComplexArray) -> RealArray:
    return np.einsum("kii->k", matrices).real / matrices.shape[-1]


def _sum(matrices: ComplexArray, factors: RealArray) -> ComplexArray:
    parts = matrices.view(np.float32).reshape(len(matrices), -1)
    total = (factors.astype(np.float32) @ parts).view(np.complex64)
    return total.reshape(matrices.shape[1:]).astype(complex)


def _radar_in(loud: ComplexArray, quiet: ComplexArray) -> ComplexArray:
    """The part of one covariance that stands out from another, by generalised eigenvectors."""
    rounding = np.trace(quiet).real / _DEEPEST
    root = np.linalg.cholesky(quiet + (_LOADING + rounding) * np.eye(len(quiet)))
    inverse = np.linalg.inv(root)
    ratios, vectors = np.linalg.eigh(inverse @ loud @ inverse.conj().T)
    kept = ratios > _STANDS_OUT
    columns = root @ vectors[:, kept]
    return (columns * (ratios[kept] - 1)) @ columns.conj().T


def _delays(*matrices: ComplexArray) -> NDArray[np.int64]:
    """The lags that bring the antennas into step, by their correlation with the first."""
    antennas = len(matrices[0]) // LAGS
    strengths = np.zeros((2 * _MOST_DELAY + 1, antennas))
    for matrix in matrices:
        powers = matrix.diagonal().real + 1
        square = (abs(matrix) ** 2 / np.outer(powers, powers)).reshape(LAGS, antennas, LAGS, -1)
        strengths += np.vstack([square[_MOST_DELAY:0:-1, 0, 0], square[0, 0, : _MOST_DELAY + 1]])
    lags = strengths.argmax(axis=0)
    lags[0] = _MOST_DELAY
    return np.minimum(lags - lags.min(), _MOST_DELAY)


def _null(
    radar: ComplexArray, link: ComplexArray, delays: NDArray[np.int64], loading: float
) -> ComplexArray:
    """Of the prediction-error filters of a radar in white noise, the one that keeps most link."""
    leading = delays * len(delays) + np.arange(len(delays))
    away = (np.arange(LAGS)[:, None] - delays).ravel()
    columns = filters.predictors(radar, loading * np.where(away < 0, _AHEAD, _TAPER**away), leading)
    columns = columns @ np.linalg.inv(np.linalg.cholesky(columns[leading])).conj().T
    weights = columns @ np.linalg.eigh(columns.conj().T @ link @ columns)[1][:, -1]
    return weights / np.linalg.norm(weights)


def _flatness(weights: ComplexArray) -> float:
    """The geometric mean of the noise's gain over frequency, against its mean."""
    gains = (abs(np.fft.fft(weights.reshape(LAGS, -1), 4 * LAGS, axis=0)) ** 2).sum(axis=1)
    return float(np.exp(np.log(gains).mean()) / gains.mean())


def _robust_null(
    loud: ComplexArray, quiet: ComplexArray, shares: RealArray, start: RealArray
) -> ComplexArray:
    """Each piece counts inversely to what the null leaves of it, which is the likeliest fit if the
    link comes and goes. So pulses in silences decide, and another radar's hardly count.
    The first round takes the shares `start`."""
    levels, link = _levels(loud), _sum(quiet, np.ones(len(quiet)))
    left, beside = levels / _USUAL_DEPTH, _levels(quiet)
    delays = _delays(link, _sum(loud, shares))
    for taken in (start, *[shares] * (_ROUNDS - 1)):
        left = np.maximum(left, np.maximum(levels / _DEEPEST, 1))
        # The link under the pulses is weighed like that between them, rank for rank.
        alike = np.sort(left)[beside.argsort().argsort() * len(left) // len(beside)]
        link_part = _sum(quiet, 1 / np.maximum(beside, alike) / len(quiet))
        radar = _radar_in(_sum(loud, taken / taken.sum() / left), link_part)
        weights = _null(radar, link, delays, _LOADING)
        left, beside = (filters.powers_through(weights, each) for each in (loud, quiet))
    # No filter nulls clutter or phase noise. It would only whiten them, and notch the link.
    for loading in _SHORTER:
        if _flatness(weights) > _FLAT:
            break
        weights = _null(radar, link, delays, loading)
    return weights


def _best_null(
    loud: ComplexArray, quiet: ComplexArray, shares: RealArray
) -> tuple[ComplexArray, int]:
    """And the fits that it took. From all the pieces, a fit may settle between two radars, so
    unless it leaves no more than the link, another starts from one strong piece."""
    weights = _robust_null(loud, quiet, shares, shares)
    left, link = (filters.powers_through(weights, each) for each in (loud[shares > 0], quiet))
    if (np.quantile(left, [0.1, 0.9]) < _HEADROOM * np.quantile(link, [0.1, _LOUDEST])).all():
        return weights, 1
    strongest = np.eye(len(loud))[(_levels(loud) * shares).argmax()]
    options = weights, _robust_null(loud, quiet, shares, strongest)
    costs = [
        np.average(np.log(filters.powers_through(each, loud).clip(1)), weights=shares)
        - np.log(filters.powers_through(each, quiet).clip(1).mean())
        for each in options
    ]
    return options[int(costs[1] < costs[0])], 2


def _spares_link(weights: ComplexArray, quiet: ComplexArray) -> bool:
    levels = _levels(quiet)
    busy = levels >= min(_HEADROOM, levels.max())
    kept = np.median(filters.powers_through(weights, quiet[busy]))
    return bool(kept > min(_LEAST_LINK * np.median(levels[busy]), _LEAST_SNR))


def fit_nulls(
    loud: ComplexArray, quiet: ComplexArray, shares: RealArray
) -> tuple[ComplexArray, RealArray, int]:
    """The weights of each null, the factor by which each lowers the link, and the fits it took.

    Each is fitted to the pieces that those before it left. `shares` weighs the loud ones.
    """
    levels, rest = _levels(loud), shares
    found, lefts, fits = list[ComplexArray](), list[RealArray](), 0
    while len(found) < MOST_NULLS and rest.any():
        weights, tries = _best_null(loud, quiet, rest)
        fits += tries
        left, link = (filters.powers_through(weights, each) for each in (loud, quiet))
        done = left < np.maximum(_HEADROOM * np.quantile(link, _LOUDEST), levels / _AMPLE_DEPTH)
        if not (rest[done & (left < levels / _LEAST_DEPTH)].any() and _spares_link(weights, quiet)):
            break
        found.append(weights)
        lefts.append(left)
        rest = np.where(done, 0, rest)
    # The earlier ones were pulled towards the radars of the later.
    for number in range(len(found) - 1):
        if (own := shares * (np.argmin(lefts, axis=0) == number)).any():
            weights, fits = _robust_null(loud, quiet, own, own), fits + 1
            found[number] = weights if _spares_link(weights, quiet) else found[number]
    links = np.array([filters.powers_through(weights, quiet).sum() for weights in found])
    losses = np.maximum(_levels(quiet).sum() / links, 1)
    return np.reshape(found, (-1, LAGS, loud.shape[1] // LAGS)), losses, fits
