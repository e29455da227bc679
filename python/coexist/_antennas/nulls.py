# SPDX-License-Identifier: GPL-3.0-or-later
"""Learning the weights that null each radar, from its pulses and from the samples between them."""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._tracking import spans
from .._tracking.spans import Spans
from . import filters
from .filters import CELL, LAGS
from .view import View, cell_spans

MOST_NULLS = 3
# Cells in a piece of a pulse, and the pieces that are kept: in all, and of one view.
_PIECE, _KEPT, _AT_ONCE = 4, 128, 16
# Samples over which a piece's weight falls by e, so that a null follows a turning beam.
_FOLLOWING = 1 << 19
# Samples without a pulse, after which there is no radar.
_MEMORY = 1 << 21
_ROUNDS = 4
_QK = 64
_E = 0.1
_E2 = 0.1
_T = 1.4
_STANDS_OUT = 2
# A null takes a pulse down by this factor, to within the second of the loudest link behind it.
_LEAST_DEPTH, _HEADROOM = 4, 3
# One that keeps a smaller share of the link points at the link.
_LEAST_LINK = 0.01
# Single precision resolves no deeper null.
_DEEPEST = 1e-6


def _spread(count: int) -> NDArray[np.int64]:
    """Indices under `count`, evenly apart."""
    return ((np.arange(_AT_ONCE) + 0.5) / _AT_ONCE * count).astype(np.int64)


def _pieces(pulses: Spans) -> Spans:
    """Spread evenly over the pulses, and over the length of each."""
    lengths = pulses[:, 1] - pulses[:, 0]
    counts = -(-lengths // _PIECE)
    ends = np.cumsum(counts)
    chosen = np.unique(_spread(ends[-1]))
    pulse = ends.searchsorted(chosen, "right")
    sizes = np.minimum(lengths[pulse], _PIECE)
    into = np.minimum((chosen - (ends - counts)[pulse]) * _PIECE, lengths[pulse] - sizes)
    return cell_spans(pulses[pulse, 0] + into, sizes)


def _between(view: View) -> Spans | None:
    """Pieces that are clear of any pulse, spread evenly."""
    hit = view.pulse[: view.cells // _PIECE * _PIECE].reshape(-1, _PIECE).any(axis=1)
    clear = np.flatnonzero(~hit)
    return cell_spans(clear[_spread(len(clear))] * _PIECE, _PIECE) if len(clear) else None


def _levels(matrices: ComplexArray) -> RealArray:
    return np.einsum("kii->k", matrices).real / matrices.shape[-1]


def _mean(matrices: ComplexArray, weights: RealArray) -> ComplexArray:
    parts = matrices.view(np.float32).reshape(len(matrices), -1)
    return (weights.astype(np.float32) @ parts).view(np.complex64).reshape(matrices.shape[1:])


def _radar_in(loud: ComplexArray, quiet: ComplexArray) -> ComplexArray:
    """The part of one covariance that stands out from another."""
    root = np.linalg.cholesky(quiet + _E2 * np.eye(len(quiet)))
    inverse = np.linalg.inv(root)
    ratios, vectors = np.linalg.eigh(inverse @ loud @ inverse.conj().T)
    kept = ratios > _STANDS_OUT
    columns = root @ vectors[:, kept]
    return (columns * (ratios[kept] - 1)) @ columns.conj().T


def _null(radar: ComplexArray, link: ComplexArray) -> ComplexArray:
    """Of the prediction-error filters of a radar in white noise, the one that keeps most link."""
    columns = filters.predictors(radar, _E * _T ** (np.arange(len(radar)) // (len(radar) // LAGS)))
    columns = columns @ np.linalg.inv(np.linalg.cholesky(columns[: columns.shape[1]])).conj().T
    weights = columns @ np.linalg.eigh(columns.conj().T @ link @ columns)[1][:, -1]
    return weights / np.linalg.norm(weights)


def _robust_null(loud: ComplexArray, quiet: ComplexArray, shares: RealArray) -> ComplexArray:
    """Each piece counts inversely to what the null leaves of it, which is the likeliest fit if the
    link comes and goes. So pulses in silences decide, and another radar's hardly count."""
    levels, link = _levels(loud), _mean(quiet, np.ones(len(quiet)))
    left, beside = levels / 100, _levels(quiet)
    for _ in range(_ROUNDS):
        left = np.maximum(left, np.maximum(_DEEPEST * levels, 1))
        # The link under the pulses is weighed like that between them, rank for rank.
        alike = np.sort(left)[beside.argsort().argsort() * len(left) // len(beside)]
        link_part = _mean(quiet, 1 / np.maximum(beside, alike) / len(quiet))
        weights = _null(_radar_in(_mean(loud, shares / shares.sum() / left), link_part), link)
        left, beside = (filters.powers_through(weights, each) for each in (loud, quiet))
    return weights


class Nulls:
    """`weights` holds one set for each direction, the commonest first. Each leaves as much noise as
    the first antenna has."""

    def __init__(self, antennas: int) -> None:
        size = LAGS * antennas
        self.weights: ComplexArray = np.zeros((0, LAGS, antennas), np.complex64)
        self._loud, self._quiet = np.zeros((2, _KEPT, size, size), np.complex64)
        self.losses: RealArray = np.zeros(0)
        self._times = np.full(_KEPT, -np.inf)
        self._count = self._views = 0
        self._noise: RealArray = np.ones(antennas)

    def learn(self, view: View, found: NDArray[np.bool_], clock: int) -> bool:
        """From the cells in which pulses were just `found`. Returns whether the weights changed."""
        if found.any():
            self._keep(view, spans.runs(found), clock)
            self._fit(view.noise, clock)
            return True
        if len(self.weights) and clock - self._times.max() > _MEMORY:
            self.weights = self.weights[:0]
            return True
        return False

    def _keep(self, view: View, pulses: Spans, clock: int) -> None:
        pieces = _pieces(pulses)
        if (between := _between(view)) is None:
            return
        if clock - self._times.max() > _MEMORY:
            self._noise, self._count, self._views = view.noise, 0, 0
            self._times[:] = -np.inf
        slots = (self._count + np.arange(len(pieces))) % _KEPT
        roots = np.tile(self._noise**-0.5, LAGS)
        scales = np.outer(roots, roots).astype(np.float32)
        self._loud[slots] = filters.covariances(view.samples, pieces) * scales
        first = self._views * _AT_ONCE % _QK
        self._quiet[first : first + _AT_ONCE] = filters.covariances(view.samples, between) * scales
        self._views += 1
        self._times[slots] = clock + (pieces[:, 0] - view.cells) * CELL
        self._count += len(pieces)

    def _fit(self, noise: RealArray, clock: int) -> None:
        count = min(self._count, _KEPT)
        loud, quiet = self._loud[:count], self._quiet[: min(_QK, self._views * _AT_ONCE)]
        shares = np.exp(np.maximum(self._times[:count] - clock, -_MEMORY) / _FOLLOWING)
        levels, found, losses = _levels(loud), list[ComplexArray](), []
        while len(found) < MOST_NULLS and shares.any():
            weights = _robust_null(loud, quiet, shares)
            left, link = (filters.powers_through(weights, each) for each in (loud, quiet))
            done = left < np.maximum(_HEADROOM * link.max(), levels / 300)
            nulled = done & (left < levels / _LEAST_DEPTH)
            if not shares[nulled].any() or link.sum() < _LEAST_LINK * _levels(quiet).sum():
                break
            weights = weights.reshape(LAGS, -1) / np.sqrt(self._noise)
            found.append(weights * np.sqrt(noise[0] / (abs(weights) ** 2 @ noise).sum()))
            losses.append(max(_levels(quiet).sum() / link.sum(), 1))
            shares[done] = 0
        self.losses = np.array(losses)
        self.weights = np.array(found, np.complex64).reshape(-1, *self.weights.shape[1:])
