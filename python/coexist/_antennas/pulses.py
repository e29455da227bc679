# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding pulses: by the raw canceller's detection, and by where they come from."""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._native import core
from .._tracking import spans
from .._tracking.core_owner import CoreOwner
from .._tracking.spans import Spans
from . import filters
from .filters import CELL, LEAD
from .view import View, cell_spans

Cells = NDArray[np.bool_]

# A null takes its radar down by the first factor, and its edges by the second.
_NULLED, _NULLED_EDGE = 16, 3
# In cells: what is shorter is no packet, and what is longer holds an OFDM symbol of any link.
_SHORTEST_PACKET, _LONGEST_SYMBOL = 9, 96
# An intruder stands out by this factor from the cells on each side of it, and lasts up to so many.
_STANDS_OUT, _SIDE, _LONGEST_PULSE = 4, 4, 200
# The factor by which one source must fall behind its own blocker, and another must not.
_BLOCKED = 10
_MOST_TESTED = 4
_PREFIX_NATS = 20


def _is_ofdm(view: View, first: int, end: int, weights: ComplexArray) -> bool:
    """Whether a burst shows a cyclic prefix behind these weights."""
    last, begin = min(end, first + _LONGEST_SYMBOL), max(first - 2 * _SIDE, 0)
    samples = filters.filtered(view.part(begin, last + 2 * _SIDE), weights)
    nats = core.prefix_nats(samples, (first + 1 - begin) * CELL, (last - 1 - begin) * CELL)
    return nats > _PREFIX_NATS


def known_pulses(view: View, start: int, losses: RealArray) -> Cells:
    """From this cell on, those that a null takes down far more than the link, whose `losses` behind
    each are given. A station may lie that way too."""
    found = np.zeros(view.cells, bool)
    heard = view.noise[0] / (len(view.noise) * view.noise) @ view.power[:, start:]
    left = (view.nulled[:, start:] * losses[:, None]).min(axis=0)
    depth = heard / np.maximum(left, view.noise[0])
    busy = _BLOCKED * view.noise[0]
    runs = spans.runs(depth > _NULLED_EDGE)
    deep = np.append(0, np.cumsum(depth > _NULLED))
    for first, end in (runs[deep[runs[:, 1]] > deep[runs[:, 0]]] + start).tolist():
        sides = [max(first - 2, 0), min(end + 1, view.cells - 1)]
        if end - first >= _SHORTEST_PACKET and view.nulled[:, sides].min(axis=0).max() < busy:
            loudest = (view.power[:, first:end].sum(axis=1) / view.noise).argmax()
            if _is_ofdm(view, first, end, filters.alone(int(loudest), len(view.noise))):
                continue
        found[first:end] = True
    return found


def _raised(view: View, start: int) -> list[tuple[int, int]]:
    """The bursts that lie on a transmission, which goes on after them."""
    level, bursts = view.level, list[tuple[int, int]]()
    first = max(start, _SIDE + 1)
    if view.cells - first <= 2:
        return bursts
    sides = np.array([level[first - 1 - k : -2 - k] for k in range(1, _SIDE + 1)])
    rises = np.minimum(level[first:-1], level[first + 1 :]) > _STANDS_OUT * sides.max(axis=0)
    rises &= ~view.pulse[first:-1]
    if not rises.any():
        return bursts
    rises &= sides.min(axis=0) > _BLOCKED * view.noise[0] / view.floor[0]
    for at in np.flatnonzero(rises).tolist():
        begin, side = first + at, sides[:, at].mean()
        length = int((level[begin : begin + _LONGEST_PULSE] < 2 * side).argmax())
        if length > _SIDE and not (bursts and begin < bursts[-1][1]):
            bursts.append((begin, begin + length))
    return bursts[:: -(-len(bursts) // _MOST_TESTED) or 1]


def intruders(view: View, start: int) -> Cells:
    """From this cell on, the pulses that one antenna takes for packets, as it does a long code.

    Such a pulse lies on a transmission, comes from elsewhere, leaves it going on, and has no prefix.
    """
    found = np.zeros(view.cells, bool)
    for first, end in _raised(view, start):
        both = filters.covariances(
            view.samples, cell_spans(first + np.array([-1 - _SIDE, 1]), _SIDE)
        )
        weights = filters.blockers(both, view.noise)
        (link_left, pulse_passed), (link_passed, pulse_left) = (
            filters.powers_through(each, both) for each in weights
        )
        rise = np.trace(both[1]).real / np.trace(both[0]).real
        elsewhere = pulse_passed > _BLOCKED * rise * link_left
        goes_on = _BLOCKED * link_left < link_passed < _STANDS_OUT * pulse_left
        if elsewhere and goes_on and not _is_ofdm(view, first - 1, end + 1, weights[0]):
            found[first - 1 : end + 1] = True
    return found


class Detection(CoreOwner):
    """That of `PulseCanceller`, with nothing fitted or changed."""

    _core: core.PulseCanceller

    def __init__(self) -> None:
        self._make_core(core.PulseCanceller.detector)

    def find(self, samples: ComplexArray, *, flush: bool) -> Spans:
        """The pulses that the next samples complete, counted from the first of those."""
        held = self._core.held()
        spare = np.empty(held + len(samples), np.complex64)
        return self._core.process(samples, flush, -held, spare, False)[3]
