# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing the pulses that are strong enough for the oscillator's phase noise to pass a null."""

import numpy as np

from .._model.arrays import ComplexArray
from .._native import core
from .._tracking import spans
from .choice import Parts
from .filters import CELL
from .stations import HARMLESS, Stations
from .view import PAUSE, View

# From this power over the link's, a degree of phase noise within 100 kHz leaks -20 dB or more.
_STRONG = 2000
# Cells of a hop that may be mended, which bounds the time.
_MOST_CELLS = 256


def remove_phase_noise(
    view: View,
    parts: Parts,
    weights: dict[int, ComplexArray],
    stations: Stations,
    out: ComplexArray,
) -> None:
    """From `out`, in the parts for whose rows there are `weights`."""
    links = parts.links * view.noise[0]
    firsts, lengths = parts.cells[:, 0], parts.cells[:, 1] - parts.cells[:, 0]
    loud = (view.level * view.pulse)[: parts.cells[-1, 1]] * view.floor[0]
    strong = np.maximum.reduceat(loud, firsts) > _STRONG * links.max(axis=0)
    wanted = strong & ~parts.silent & (lengths > PAUSE)
    if not (rows := [row for row in weights if wanted[row]]):
        return
    blockers = stations.blockers(view, parts.cells[rows])[0]
    blockers = np.pad(blockers, [(0, 0), (0, 0), (0, len(view.samples) - 2)])
    left = _MOST_CELLS
    for row, blocker in zip(rows, blockers, strict=True):
        first, end = parts.cells[row]
        for pulse in spans.runs(view.pulse[first : min(end, len(out) // CELL)]) + first:
            pulse[1] = min(pulse[1], pulse[0] + left)
            if pulse[1] - pulse[0] > 1:
                left -= pulse[1] - pulse[0]
                span, harmless = pulse[None] * CELL, HARMLESS * links[:, row].min()
                core.remove_phase_noise(view.samples, span, weights[row], blocker, harmless, out)
