# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a slow sweep, such as an altimeter's.

Fading breaks it into pieces with no edges, which the raw canceller may take for packets.
"""

import numpy as np

from .._model.arrays import ComplexArray
from .._tracking import spans
from .filters import CELL, LEAD
from .view import Cells, View

# Cells over which the envelope is judged, and the fewest such stretches in a piece of a sweep.
_STRETCH, _SHORTEST = 8, 4
# The power of OFDM steps by a fifth from cell to cell, and that of a sweep over it by less.
_STEADY = 0.1
# A sweep lies this far over the floor.
_LOUD = 10
# The correlation of a tone's neighbouring samples, if it is 8 dB over a broad link.
_NARROW = 0.85
# Cycles per sample that a piece sweeps, and that all of them cover. No preamble covers as much.
_MOVES, _COVERS = 0.03, 0.4
# Pieces that are tested in a hop, which bounds the time.
_MOST_TESTED = 16


def _frequencies(samples: ComplexArray) -> ComplexArray:
    """The correlation of neighbouring samples near the start, in the middle and near the end."""
    size = _STRETCH * CELL
    parts = (samples[at : at + size] for at in np.arange(1, 8, 3) * (len(samples) - size) // 8)
    return np.array([np.vdot(part[:-1], part[1:]) / np.vdot(part, part) for part in parts])


def slow_sweeps(view: View, start: int) -> Cells:
    """From this cell on, where a loud tone moves steadily through much of the band."""
    found, count = np.zeros(view.cells, bool), (view.cells - start) // _STRETCH
    levels = view.level[start : start + count * _STRETCH].reshape(count, _STRETCH)
    means = levels @ np.full(_STRETCH, 1 / _STRETCH, np.float32)
    steps = abs(np.diff(levels)) @ np.full(_STRETCH - 1, 1 / (_STRETCH - 1), np.float32)
    runs = spans.runs((steps < _STEADY * means) & (means > _LOUD))
    places = []
    for first, end in (runs[np.diff(runs)[:, 0] >= _SHORTEST] * _STRETCH + start)[:_MOST_TESTED]:
        loudest = (view.power[:, first:end].sum(axis=1) / view.floor).argmax()
        turns = _frequencies(view.part(first, end)[loudest, LEAD:])
        moves = np.angle(turns[1:] / turns[:-1]) / (2 * np.pi)
        if abs(turns).min() > _NARROW and moves.prod() > 0 and abs(moves.sum()) > _MOVES:
            found[first:end] = True
            places += list(np.angle(turns) / (2 * np.pi))
    return found & bool(places and np.ptp(places) > _COVERS)
