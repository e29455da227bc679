# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmission's blocker: the weights that null it, and so uncover what lies on it.

Two antennas are enough for that.
"""

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .._native import core
from .._tracking.spans import Spans
from . import filters
from .filters import CELL, LAGS
from .view import View, cell_spans, smoothed

# A pulse under this share of the link's power spoils no frame of 64-QAM.
HARMLESS = 0.002
# Cells at each end of a transmission that its blocker is learnt from.
_TRAINING = 7
# Stations whose blockers are kept, to be tried before a new one is solved for.
_KEPT = 8
# Two cells of what a blocker leaves stay under this factor of its usual level.
_CREST = 4


class Stations:
    """Remembers the blockers of the latest."""

    def __init__(self) -> None:
        self._known: ComplexArray = np.zeros((0, LAGS, 2), np.complex64)

    def blockers(self, view: View, cells: Spans) -> tuple[ComplexArray, RealArray]:
        """Those of these transmissions, and the least power that a known one leaves at either end.

        A faint pulse seldom lies on both ends. Where found ones do, any known blocker is a guess.
        """
        sizes = np.minimum(cells[:, 1:] - cells[:, :1] - 2, _TRAINING)
        # A transmission's first and last cells are partly silent.
        firsts = np.hstack([cells[:, :1] + 1, cells[:, 1:] - 1 - sizes])
        counts = np.append(0, np.cumsum(view.pulse))
        hit = counts[firsts + sizes] > counts[firsts]
        firsts = np.where(hit, firsts[:, ::-1], firsts)
        ends = filters.covariances(view.samples[:2], cell_spans(firsts.ravel(), sizes.repeat(2)))
        known, count = self._known, len(cells)
        left = np.reshape([filters.powers_through(each, ends) for each in known], (-1, count, 2))
        links = ends[:, 0, 0].real.reshape(count, 2) / view.noise[0]
        fits = (left < 2 + HARMLESS / _CREST * links).any(axis=2) | hit.all(axis=1)
        chosen = np.vstack([fits, np.ones(count, bool)]).argmax(axis=0)
        least = np.vstack([left.min(axis=2), np.full(count, np.inf)])[chosen, np.arange(count)]
        if (new := chosen == len(known)).any():
            chosen[new] += np.arange(new.sum())
            both = (ends[::2][new] + ends[1::2][new]) / 2
            known = np.concatenate([known, filters.blockers(both, view.noise[:2])])
        self._known = known[np.unique(chosen)[:_KEPT]]
        return known[chosen], least

    def faint_pulses(self, view: View, cells: Spans, links: RealArray) -> RealArray:
        """The highest power in each of these transmissions that comes from elsewhere, or 0 if it is
        harmless. It and their `links` are over the noise."""
        blockers, least = self.blockers(view, cells)
        left = np.zeros((cells[-1, 1] + 1) * CELL, np.complex64)
        core.filter_spans(view.samples[:2], cells * CELL, blockers, left)
        power = smoothed(filters.cell_powers(left))
        logs = np.add.reduceat(np.log(np.maximum(power, 1)), cells.ravel())[::2]
        usual = np.minimum(np.exp(logs / (cells[:, 1] - cells[:, 0])), np.maximum(least, 1))
        peaks = np.maximum.reduceat(power, cells.ravel())[::2] - _CREST * usual
        return peaks * (peaks > HARMLESS * links)
