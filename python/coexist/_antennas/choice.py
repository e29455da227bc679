# SPDX-License-Identifier: GPL-3.0-or-later
"""Cutting the stream at the link's silences, and choosing the weights for each part."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import RealArray
from .._tracking import spans
from .._tracking.spans import Spans
from .stations import Stations
from .view import PAUSE, View, smoothed

# Two cells of noise stay under this factor of its mean, and two of OFDM under the second.
_SILENT, _CREST = 2.5, 2
# A null must promise this factor more of signal over interference, which is only an estimate.
_MARGIN = 4
# It must leave the link this far over the noise unless it costs little, and so much of its power.
_LEAST_SNR, _LEAST_LINK = 10, 0.001
# Cells of pulses that cover two symbols of 64 carriers, and that no false alarm lasts.
_COVERED = 6
# A null that is this deep has removed a pulse, though its phase noise may still stand out.
_DEEP = 3000
# A pulse this far over the link is found wherever it lies.
_EVIDENT = 30


@dataclass(frozen=True)
class Parts:
    """Transmissions and silences in turn, as spans of cells, and what is best for each.

    `choices` holds 0 for the first antenna, or a null's number from 1. `links` has a row for each
    of those, with the link's power over the noise, less what an uneven spectrum costs.
    """

    cells: Spans
    silent: NDArray[np.bool_]
    choices: NDArray[np.int64]
    links: RealArray


def _cut(view: View, power: RealArray, count: int) -> tuple[Spans, NDArray[np.bool_]]:
    """The parts that begin in so many cells. Under a pulse, only a null can show a silence."""
    runs = spans.runs(smoothed(np.where(view.pulse, power.min(axis=0), power[0])) < _SILENT)
    # Smoothing has left one cell to the transmission before. The next gets one too, for its edge.
    runs = runs[runs[:, 1] - runs[:, 0] >= PAUSE - 1] - [0, 1]
    edges = np.concatenate([[0], runs.ravel(), [view.cells]])
    cells = np.column_stack([edges[:-1], edges[1:]])
    wanted = (cells[:, 0] < count) & (cells[:, 1] > cells[:, 0])
    return cells[wanted], (np.arange(len(cells)) % 2 == 1)[wanted]


def _links(power: RealArray, pulse: NDArray[np.bool_], cells: Spans) -> RealArray:
    """The mean power between the pulses. Where those fill a part, the best null bounds it."""
    firsts, lengths = cells[:, 0], cells[:, 1] - cells[:, 0]
    means = np.add.reduceat(power, firsts, axis=1) / lengths
    guesses = np.minimum(means, _MARGIN * means.min(axis=0))
    clear = np.add.reduceat(~pulse, firsts, dtype=int)
    between = np.add.reduceat(power * ~pulse, firsts, axis=1)
    # Such a part may have taken in a silence too, and its clear cells be those.
    filled = _MARGIN * clear < lengths
    return np.maximum(between / np.maximum(clear, 1), np.maximum(filled * _CREST * guesses, 1))


def _weak(view: View, links: RealArray) -> bool:
    """Whether any pulse that was found is so weak that its like on a transmission may not be."""
    peaks = spans.reduced(np.maximum, np.append(view.power[0], 0), *spans.runs(view.pulse).T)
    return bool((peaks < _EVIDENT * links[0].max() * view.noise[0]).any())


def choose(view: View, count: int, evenness: RealArray, stations: Stations) -> Parts:
    """For the parts that begin in the first `count` cells, by all that is in view of each.

    One that no pulse hits keeps the first antenna. Any other gets the highest ratio of the link to
    the peak of the interference.
    """
    power = np.vstack([view.power[:1], view.nulled]) / np.float32(view.noise[0])
    cells, silent = _cut(view, power, count)
    power, pulse, firsts = power[:, : cells[-1, 1]], view.pulse[: cells[-1, 1]], cells[:, 0]
    links, power = _links(power, pulse, cells), smoothed(power)
    # Behind a null any cell counts, since it may raise a radar that the first antenna hardly hears.
    power[0] *= pulse
    excess = np.maximum(np.maximum.reduceat(power, firsts, axis=1) - _CREST * links, 0)
    # A long pulse may hide in the first antenna's link, but was found by standing out from it.
    covered = np.add.reduceat(pulse, firsts, dtype=int) >= _COVERED
    excess[0] = np.maximum(excess[0], covered * _MARGIN * links[0])
    unsure = ~silent & (excess[0] == 0) & (cells[:, 1] - firsts > PAUSE)
    if len(view.nulled) and unsure.any() and stations.due(_weak(view, links[:, ~silent])):
        excess[0, unsure] = stations.faint_pulses(view, cells[unsure], links[0, unsure])
    # What a null only lowers, such as clutter, is better left as a later canceller has learnt it.
    removed = excess[1:] < np.maximum(links[1:], excess[0] / _DEEP)
    links *= evenness[:, None]
    merits = links / (1 + excess)
    merits[0] *= np.where(excess[0] > 0, _MARGIN, np.inf)
    merits[1:] *= removed
    merits[(links < _LEAST_LINK * links[0]) | (links < np.minimum(links[0] / 2, _LEAST_SNR))] = 0
    return Parts(cells, silent, merits.argmax(axis=0), links)
