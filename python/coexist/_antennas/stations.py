# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmission's blocker: the weights that null it, and so uncover what lies on it.

Two antennas are enough for that.
"""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._tracking import spans
from .._tracking.spans import Spans
from . import filters
from .filters import LAGS
from .view import View, cell_spans, smoothed

# A pulse under this share of the link's power spoils no frame of 64-QAM.
HARMLESS = 0.002
# A blocker that leaves more of the link is of another station, or was spoilt by a pulse.
_POOREST = 0.02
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


def _blocks(left: RealArray, links: RealArray, usual: RealArray) -> NDArray[np.bool_]:
    """Whether a blocker that leaves this much does as well as it must, or as a new one would."""
    return left < 2 + np.clip(_CREST * usual, HARMLESS, _POOREST) * links


class Stations:
    """Remembers the blockers of the busiest, in that order."""

    def __init__(self) -> None:
        self._known: ComplexArray = np.zeros((0, LAGS, 2), np.complex64)
        self._uses: RealArray = np.zeros(0)
        # The share that each left of the transmission that it was learnt from.
        self._shares: RealArray = np.zeros(0)
        self._idle = 0

    def due(self, suspected: bool) -> bool:
        """Whether to look for faint pulses: while there is any sign of them, and now and then."""
        self._idle = 0 if suspected else self._idle + 1
        return self._idle < _LINGER or self._idle % _ROUTINE == 0

    def blockers(self, view: View, cells: Spans) -> tuple[ComplexArray, RealArray]:
        """Those of these transmissions, and the least power that a known one leaves at either end.

        A faint pulse seldom lies on both ends. Where found ones do, any known blocker is a guess.
        """
        (firsts, sizes), pulses = _ends(cells), cell_spans(np.flatnonzero(view.pulse), 1)
        hit = spans.touched(pulses, firsts, firsts + sizes)
        firsts = np.where(hit, firsts[:, ::-1], firsts)
        ends = filters.covariances(view.samples[:2], cell_spans(firsts.ravel(), sizes.repeat(2)))
        known, shares, count = self._known, self._shares, len(cells)
        left = np.reshape([filters.powers_through(each, ends) for each in known], (-1, count, 2))
        links = ends[:, 0, 0].real.reshape(count, 2) / view.noise[0]
        fits = _blocks(left, links, shares[:, None, None]).any(axis=2) | hit.all(axis=1)
        chosen = np.vstack([fits, np.ones(count, bool)]).argmax(axis=0)
        least = np.vstack([left.min(axis=2), np.full(count, np.inf)])[chosen, np.arange(count)]
        if (new := chosen == len(known)).any():
            chosen[new] += np.arange(new.sum())
            both = (ends[::2][new] + ends[1::2][new]) / 2
            fresh = filters.blockers(both, view.noise[:2])
            flat = fresh.reshape(len(fresh), -1)
            own = np.einsum("ki,kij,kj->k", flat.conj(), both, flat).real
            known = np.concatenate([known, fresh])
            shares = np.append(shares, own / np.maximum(links[new].mean(axis=1), 1))
        uses = np.bincount(chosen, minlength=len(known)).astype(float)
        uses[: len(self._uses)] += self._uses / 2
        order = np.argsort(-uses, kind="stable")[:_KEPT]
        self._known, self._uses, self._shares = known[order], uses[order], shares[order]
        return known[chosen], least

    def faint_pulses(self, view: View, cells: Spans, links: RealArray) -> RealArray:
        """The highest power in each of these transmissions that comes from elsewhere, or 0 if it is
        harmless. It and their `links` are over the noise."""
        power, least = np.zeros(cells[-1, 1] + 1, np.float32), np.full(len(cells), np.inf)
        pair = view.samples[:2]
        # Most often one station sends, and then no covariance is needed to know its blocker.
        if alone := self._uses[:1].sum() > self._uses[1:].sum():
            filters.write_powers(pair, cells, self._known[:1].repeat(len(cells), axis=0), power)
            firsts, sizes = _ends(cells)
            sums = np.append(0, np.cumsum(power, dtype=float))
            least = ((sums[firsts + sizes] - sums[firsts]) / sizes).min(axis=1)
        others = ~_blocks(least, links, self._shares[:1].sum(keepdims=True))
        if alone:
            self._uses[0] += np.count_nonzero(~others)
        if others.any():
            blockers, least[others] = self.blockers(view, cells[others])
            filters.write_powers(pair, cells[others], blockers, power)
        power = smoothed(power)
        logs = spans.reduced(np.add, np.log(np.maximum(power, 1)), *cells.T)
        usual = np.minimum(np.exp(logs / (cells[:, 1] - cells[:, 0])), np.maximum(least, 1))
        peaks = spans.reduced(np.maximum, power, *cells.T) - _CREST * usual
        harmful = peaks > HARMLESS * links
        self._idle *= not harmful.any()
        return peaks * harmful
