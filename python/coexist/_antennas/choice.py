# SPDX-License-Identifier: GPL-3.0-or-later
"""Cutting the stream at the link's silences, and choosing the weights for each part."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import RealArray
from .._native import core
from .._tracking import spans
from .._tracking.spans import Spans
from . import filters
from .filters import CELL
from .view import PAUSE, View, cell_spans

# Two cells of noise stay under this factor of its mean, and two of OFDM under the second.
_SILENT, _CREST = 2.5, 2
# A null must promise this factor more of signal over interference, since the link's spectrum
# behind it is another.
_MARGIN = 4
# It must leave the link this far over the noise unless it costs little, and so much of its power.
_LEAST_SNR, _LEAST_LINK = 10, 0.01
# A pulse under this share of the link's power spoils no frame of 64-QAM.
_HARMLESS = 0.002
# Cells that a transmission's blocker is learnt from.
_TRAINING = 12


@dataclass(frozen=True)
class Parts:
    """Transmissions and silences in turn, as spans of cells, and what is best for each.

    `choices` holds 0 for the first antenna, or a null's number from 1. `links` has a row for each
    of those, with the link's power over the noise.
    """

    cells: Spans
    silent: NDArray[np.bool_]
    choices: NDArray[np.int64]
    links: RealArray


def _smoothed(power: RealArray) -> RealArray:
    """Each cell with the one before it."""
    smooth = power.copy()
    smooth[..., 1:] += power[..., :-1]
    smooth[..., 1:] /= 2
    return smooth


def _cut(view: View, power: RealArray, count: int) -> tuple[Spans, NDArray[np.bool_]]:
    """The parts that begin in so many cells. Under a pulse, only a null can show a silence."""
    quiet = _smoothed(np.where(view.pulse, power.min(axis=0), power[0])) < _SILENT
    runs = spans.runs(quiet)
    # A cell at each end is left to the transmission, for its edges.
    runs = runs[runs[:, 1] - runs[:, 0] >= PAUSE - 1] + [0, -1]
    edges = np.concatenate([[0], runs.ravel(), [view.cells]])
    cells = np.column_stack([edges[:-1], edges[1:]])
    wanted = (cells[:, 0] < count) & (cells[:, 1] > cells[:, 0])
    return cells[wanted], (np.arange(len(cells)) % 2 == 1)[wanted]


def _faint(view: View, cells: Spans) -> RealArray:
    """The peak power, over the noise, of anything in each transmission that comes from elsewhere.

    Its own blocker uncovers a pulse that is far under it, and yet spoils a dense constellation.
    """
    lengths = cells[:, 1] - cells[:, 0]
    sizes = np.minimum(lengths, _TRAINING)
    pair = view.samples[:2]
    matrices = filters.covariances(pair, cell_spans(cells[:, 0] + (lengths - sizes) // 2, sizes))
    left = np.zeros(cells[-1, 1] * CELL, np.complex64)
    core.filter_spans(pair, cells * CELL, filters.blockers(matrices, view.noise[:2]), left)
    power = np.append(_smoothed(filters.cell_powers(left)), 0)
    peaks = np.maximum.reduceat(power, cells.ravel())[::2]
    logs = np.add.reduceat(np.log(np.maximum(power, 1)), cells.ravel())[::2]
    return np.maximum(peaks - 2 * _CREST * np.exp(logs / lengths), 0)


def choose(view: View, count: int) -> Parts:
    """For the parts that begin in the first `count` cells, by all that is in view of each."""
    power = np.vstack([view.power[:1], view.nulled]) / view.noise[0]
    cells, silent = _cut(view, power, count)
    firsts, lengths = cells[:, 0], cells[:, 1] - cells[:, 0]
    power, pulse = power[:, : cells[-1, 1]], view.pulse[: cells[-1, 1]]
    clear = lengths - np.add.reduceat(pulse, firsts, dtype=int)
    # With few cells clear of pulses, the link is what the best null leaves.
    least = (np.add.reduceat(power, firsts, axis=1) / lengths).min(axis=0)
    links = (np.add.reduceat(power * ~pulse, firsts, axis=1) + least / 2) / (clear + 0.5)
    links = np.maximum(links, 1)
    peaks = np.maximum.reduceat(_smoothed(power) * pulse, firsts, axis=1)
    excess = np.maximum(peaks - _CREST * links, 0)
    unsure = ~silent & (excess[0] == 0) & (lengths > PAUSE)
    if len(view.nulled) and unsure.any():
        faint = _faint(view, cells[unsure])
        excess[0, unsure] = faint * (faint > _HARMLESS * links[0, unsure])
    merits = links / (1 + excess)
    merits[0] *= _MARGIN
    merits[(links < _LEAST_LINK * links[0]) | (links < np.minimum(links[0] / 2, _LEAST_SNR))] = 0
    return Parts(cells, silent, merits.argmax(axis=0), links)
