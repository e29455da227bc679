# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeping pieces of the pulses and of the samples between them, and the nulls that they give."""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._tracking import spans
from .._tracking.spans import Spans
from . import filters
from .filters import CELL, LAGS, LEAD
from .null_fit import fit_nulls
from .pulses import LONGEST_PULSE
from .view import Cells, View, cell_spans

# Cells in a piece.
_PIECE = 4
# One is learnt from if it is within this factor of its pulse's peak.
_RANGE = 30
# Pieces of pulses that one view gives, and that are kept; the same for the samples between them.
_AT_ONCE, _LOUD = 32, 160
_BETWEEN, _QUIET = 16, 64
# Samples over which a piece's weight falls by e, so that a null follows a turning beam.
_FOLLOWING = 1 << 19
# Samples without a pulse, after which there is no radar.
_MEMORY = 1 << 21
# Fits of one null: those earned with each view, the most saved up, and those kept for a surprise.
_EARNED, _MOST_SAVED, _RESERVE = 0.1, 8, 6
# Behind a good null, a pulse leaves within so many dB of some piece between the pulses.
_ALIKE = 5
# The dB by which a fit must lower the latest pieces, on average, to count as following them.
_GAIN = 0.7
# Weights that leave the link less even, against the first antenna, are a notch and no null.
_LEAST_EVEN = 0.05


def _pieces(view: View, pulses: Spans) -> Spans:
    """Spread evenly over the pulses, and over the length of each. Where there is a choice, one in
    the link's silence is worth hundreds of the others."""
    lengths = pulses[:, 1] - pulses[:, 0]
    counts = -(-lengths // _PIECE)
    number, pulse = spans.members(np.zeros_like(counts), counts)
    sizes = np.minimum(lengths[pulse], _PIECE)
    into = np.minimum(number * _PIECE, lengths[pulse] - sizes)
    pieces, level = cell_spans(pulses[pulse, 0] + into, sizes), np.append(view.level, 0)
    # A pulse's span may have taken in the frame under it, if that comes from nearly the same side.
    peaks = spans.reduced(np.maximum, level, *pulses.T)[pulse]
    highest = spans.reduced(np.maximum, level, *pieces.T)
    pieces = pieces[highest * _RANGE >= peaks]
    if len(pieces) <= _AT_ONCE:
        return pieces
    ends = pieces - [0, 1]
    left = view.nulled.min(axis=0, initial=np.finfo(np.float32).max)[ends].max(axis=1)
    groups = np.arange(len(pieces)) * _AT_ONCE // len(pieces)
    order = np.lexsort((left / view.level[ends].min(axis=1).clip(1), groups))
    return pieces[order[groups.searchsorted(np.arange(_AT_ONCE))]]


def _between(view: View) -> Spans | None:
    """Pieces that are clear of any pulse, spread evenly."""
    hit = np.zeros(view.cells // _PIECE + 1, bool)
    hit[np.flatnonzero(view.pulse) // _PIECE] = True
    clear = np.flatnonzero(~hit[:-1])
    chosen = ((np.arange(_BETWEEN) + 0.5) / _BETWEEN * len(clear)).astype(int)
    return cell_spans(clear[chosen] * _PIECE, _PIECE) if len(clear) else None


def _evenness(view: View, pieces: Spans, nulls: ComplexArray) -> RealArray:
    """Within the link's band, and against its spectrum at all the antennas together."""
    places = pieces[:, :1] * CELL + np.arange(LEAD + _PIECE * CELL)
    samples, antennas = view.samples.take(places.ravel(), axis=1), len(view.samples)
    options = [*(filters.alone(row, antennas) for row in range(antennas)), *nulls]
    rows = np.array([filters.filtered(samples, weights) for weights in options])
    rows = np.pad(rows, [(0, 0), (0, LEAD)]).reshape(len(rows), len(pieces), -1)[..., :-LEAD]
    parts = rows.reshape(len(rows), -1, 2 * CELL) * np.hanning(2 * CELL)
    spectra = (abs(np.fft.fft(parts)) ** 2).mean(axis=1) + np.finfo(float).tiny
    link = 1 / view.noise @ spectra[:antennas]
    band = link >= link.max() / 30
    gains = spectra[[0, *range(antennas, len(rows))]][:, band] / link[band]
    return np.exp(np.log(gains).mean(axis=1)) * link[band].sum() / (gains @ link[band])


def _left(nulls: ComplexArray, matrices: ComplexArray, noise: float) -> RealArray:
    """The dB that the best of the nulls leaves of each piece, down to the noise."""
    powers = np.reshape(
        [filters.powers_through(each, matrices) for each in nulls], (-1, len(matrices))
    )
    return 10 * np.log10(powers.min(axis=0, initial=np.finfo(np.float32).max).clip(noise))


class _Ring:
    """The latest covariances, and when each was seen."""

    def __init__(self, length: int, antennas: int) -> None:
        self._matrices = np.zeros((length, LAGS * antennas, LAGS * antennas), np.complex64)
        self._times = np.zeros(length, np.int64)
        self._count = 0

    def add(self, matrices: ComplexArray, times: NDArray[np.int64] | int) -> None:
        slots = (self._count + np.arange(len(matrices))) % len(self._times)
        self._matrices[slots], self._times[slots] = matrices, times
        self._count += len(matrices)

    @property
    def matrices(self) -> ComplexArray:
        return self._matrices[: self._count]

    @property
    def times(self) -> NDArray[np.int64]:
        return self._times[: self._count]


class Nulls:
    """What has been learnt of the radars' directions.

    Attributes:
        weights: A set for each direction, the commonest first. Each leaves as much noise as the
            first antenna has.
        losses: The factor by which each lowers the link, against the antennas' mean.
        evenness: For the first antenna and each null, the link's geometric mean over frequency,
            against its mean. A code's errors follow the former.
        new: Whether the latest fit added a direction.
    """

    def __init__(self, antennas: int) -> None:
        self._antennas, self._credit = antennas, float(_MOST_SAVED)
        self._forget()

    def _forget(self) -> None:
        self.weights: ComplexArray = np.zeros((0, LAGS, self._antennas), np.complex64)
        self.losses: RealArray = np.zeros(0)
        self.evenness: RealArray = np.ones(1)
        self._loud, self._quiet = _Ring(_LOUD, self._antennas), _Ring(_QUIET, self._antennas)
        # Pieces are kept in units of this noise, so that the channels' gains do not matter.
        self._noise: RealArray = np.ones(self._antennas)
        self._surprised = self.new = False
        self._pulses = 0

    def learn(self, view: View, found: Cells, clock: int) -> bool:
        """From the cells in which pulses were just `found`, in a view that ends at `clock`.

        Returns whether the weights changed.
        """
        self._credit = min(self._credit + _EARNED, _MOST_SAVED)
        times = self._loud.times
        forgotten = bool(len(times)) and clock - times.max() > _MEMORY
        if forgotten:
            self._forget()
        if not found.any() or (between := _between(view)) is None:
            return forgotten
        pulses = spans.runs(found)
        latest = self._keep(view, _pieces(view, pulses), between, clock)
        self._pulses += len(pulses) + np.count_nonzero(found) // LONGEST_PULSE
        # A lone pulse may be a collision that no prefix gave away.
        if self._pulses < 2 or self._credit < (1 if self._surprised else _RESERVE):
            return forgotten
        shares = np.exp(np.maximum(self._loud.times - clock, -_MEMORY) / _FOLLOWING)
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                weights, losses, fits = fit_nulls(self._loud.matrices, self._quiet.matrices, shares)
        except (np.linalg.LinAlgError, FloatingPointError):
            # The pieces span more than single precision holds, as after a huge step of the gain.
            self._credit -= 1
            self._forget()
            return True
        weights = weights / np.sqrt(self._noise)
        noises = (abs(weights) ** 2 @ view.noise).sum(axis=1) / view.noise[0]
        weights = (weights / np.sqrt(noises)[:, None, None]).astype(np.complex64)
        evenness = np.nan_to_num(_evenness(view, between, weights))
        kept = np.append(True, evenness[1:] > _LEAST_EVEN * evenness[0])
        # A fit that deepens the nulls is free, so that they follow paths that keep changing.
        gain = _left(self.weights, latest, view.noise[0]) - _left(weights, latest, view.noise[0])
        self._credit -= 0 if len(self.weights) and gain.mean() > _GAIN else fits
        self._surprised = False
        self.new = kept[1:].sum() > len(self.weights)
        self.weights, self.losses = weights[kept[1:]], losses[kept[1:]]
        self.evenness = evenness[kept]
        return True

    def _keep(self, view: View, pieces: Spans, between: Spans, clock: int) -> ComplexArray:
        """Returns the covariances of the `pieces`."""
        if not len(self._loud.times):
            self._noise = view.noise
        loud, quiet = (filters.covariances(view.samples, each) for each in (pieces, between))
        alike = np.zeros(len(loud), bool)
        for weights in self.weights[:, None]:
            apart = np.subtract.outer(
                *(_left(weights, each, view.noise[0]) for each in (loud, quiet))
            )
            alike |= abs(apart).min(axis=1) < _ALIKE
        self._surprised |= not alike.all()
        roots = np.tile(self._noise**-0.5, LAGS).astype(np.float32)
        self._loud.add(loud * np.outer(roots, roots), clock + (pieces[:, 0] - view.cells) * CELL)
        self._quiet.add(quiet * np.outer(roots, roots), clock)
        return loud
