# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmission's blocker: the weights that null it, and so uncover what lies on it.

Two antennas are enough for that.
"""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._tracking.spans import Spans
from . import filters
from .filters import LAGS
from .view import View, cell_spans, smoothed

# A pulse under this share of the link's power spoils no frame of 64-QAM.
HARMLESS = 0.002
# Cells at each end of a transmission that its blocker is learnt from.
_TRAINING = 7
# Stations whose blockers are kept, to be tried before a new one is solved for.
_KEPT = 8
# Two cells of what a blocker leaves stay under this factor of its usual level.
_CREST = 4
# Hops for which the search for faint pulses outlasts any sign of them, and then rests.
_LINGER, _ROUTINE = 3, 6


def _ends(cells: Spans) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first cell of each end, and their size. The outermost cells are partly silent."""
    sizes = np.minimum(cells[:, 1:] - cells[:, :1] - 2, _TRAINING)
    return np.hstack([cells[:, :1] + 1, cells[:, 1:] - 1 - sizes]), sizes


def _blocks(left: RealArray, links: RealArray) -> NDArray[np.bool_]:
    """Whether a blocker that leaves this much would show any harmful pulse."""
    return left < 2 + HARMLESS / _CREST * links


class Stations:
    """Remembers the blockers of the latest."""

    def __init__(self) -> None:
        self._known: ComplexArray = np.zeros((0, LAGS, 2), np.complex64)
        self._idle = 0
        # Whether the oldest blocker fitted most transmissions.
        self._alone = False

    def due(self, suspected: bool) -> bool:
        """Whether to look for faint pulses: while there is any sign of them, and now and then."""
        self._idle = 0 if suspected else self._idle + 1
        return self._idle < _LINGER or self._idle % _ROUTINE == 0

    def blockers(
        self, view: View, cells: Spans, *, keep: bool = True
    ) -> tuple[ComplexArray, RealArray]:
        """Those of these transmissions, and the least power that a known one leaves at either end.

        A faint pulse seldom lies on both ends. Where found ones do, any known blocker is a guess.
        Stations that are not among these are forgotten, but for the oldest if it is to `keep`.
        """
        (firsts, sizes), pulses = _ends(cells), np.flatnonzero(view.pulse)
        hit = pulses.searchsorted(firsts + sizes) > pulses.searchsorted(firsts)
        firsts = np.where(hit, firsts[:, ::-1], firsts)
        ends = filters.covariances(view.samples[:2], cell_spans(firsts.ravel(), sizes.repeat(2)))
        known, count = self._known, len(cells)
        left = np.reshape([filters.powers_through(each, ends) for each in known], (-1, count, 2))
        links = ends[:, 0, 0].real.reshape(count, 2) / view.noise[0]
        fits = _blocks(left, links).any(axis=2) | hit.all(axis=1)
        chosen = np.vstack([fits, np.ones(count, bool)]).argmax(axis=0)
        least = np.vstack([left.min(axis=2), np.full(count, np.inf)])[chosen, np.arange(count)]
        if (new := chosen == len(known)).any():
            chosen[new] += np.arange(new.sum())
            both = (ends[::2][new] + ends[1::2][new]) / 2
            known = np.concatenate([known, filters.blockers(both, view.noise[:2])])
        self._known = known[np.unique([*chosen, 0] if keep else chosen)[:_KEPT]]
        return known[chosen], least

    def faint_pulses(self, view: View, cells: Spans, links: RealArray) -> RealArray:
        """The highest power in each of these transmissions that comes from elsewhere, or 0 if it is
        harmless. It and their `links` are over the noise."""
        power, least = np.zeros(cells[-1, 1] + 1, np.float32), np.full(len(cells), np.inf)
        pair = view.samples[:2]
        # Most often one station sends, and then no covariance is needed to know its blocker.
        if self._alone:
            filters.write_powers(pair, cells, self._known[:1].repeat(len(cells), axis=0), power)
            firsts, sizes = _ends(cells)
            sums = np.append(0, np.cumsum(power, dtype=float))
            least = ((sums[firsts + sizes] - sums[firsts]) / sizes).min(axis=1)
        if (others := ~_blocks(least, links)).any():
            blockers, least[others] = self.blockers(view, cells[others], keep=self._alone)
            filters.write_powers(pair, cells[others], blockers, power)
            strangers = (blockers != self._known[0]).any(axis=(1, 2)).sum()
            self._alone = 3 * strangers < len(cells)
        power = smoothed(power)
        logs = np.add.reduceat(np.log(np.maximum(power, 1)), cells.ravel())[::2]
        usual = np.minimum(np.exp(logs / (cells[:, 1] - cells[:, 0])), np.maximum(least, 1))
        peaks = np.maximum.reduceat(power, cells.ravel())[::2] - _CREST * usual
        harmful = peaks > HARMLESS * links
        self._idle *= not harmful.any()
        return peaks * harmful
