# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding pulses by where they come from."""

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .._native import core
from .._tracking import spans
from .._tracking.spans import Spans
from . import filters
from .filters import CELL, LEAD
from .view import Cells, View, cell_spans

# In cells, as for the raw canceller. Only a sweep lasts longer.
LONGEST_PULSE = 200
# A null takes its radar down by the first factor, and its edges by the second.
_NULLED, _NULLED_EDGE = 16, 3
# In cells: what is shorter is no packet, and what is longer holds an OFDM symbol of any link.
_SHORTEST_PACKET, _LONGEST_SYMBOL = 9, 96
# An intruder stands out by this factor from so many cells before it.
_STANDS_OUT, _SIDE = 4, 4
# A transmission lies this far over the noise, and its own blocker takes it down as far.
_BLOCKED = 10
# Intruders that are tested in a hop, which bounds the time.
_MOST_TESTED = 6
# The evidence that the raw canceller takes for proof of a prefix.
_PREFIX_NATS = 20
# A pulse goes on while it is this factor over the floor, and over most of the link.
_GOES_ON = 3


def _holding(runs: Spans, cells: Cells) -> Spans:
    """The runs that hold any of these cells."""
    return runs[spans.touched(cell_spans(np.flatnonzero(cells), 1), *runs.T)]


def _is_ofdm(view: View, first: int, end: int, weights: ComplexArray) -> bool:
    """Whether a burst shows a cyclic prefix behind these weights, and no antenna shows a code.

    Multipath may hide a code's signs in any one view of it, and its chips recur by chance.
    """
    last, begin = min(end, first + _LONGEST_SYMBOL), max(first - 2 * _SIDE, 0)
    part = view.part(begin, last + 2 * _SIDE)
    span = (first + 1 - begin) * CELL, (last - 1 - begin) * CELL
    if core.prefix_nats(filters.filtered(part, weights), *span) <= _PREFIX_NATS:
        return False
    return all(core.prefix_nats(row[LEAD:], *span) >= 0 for row in part[:2])


def _is_station(view: View, first: int, end: int) -> bool:
    """Whether a burst that a null takes down stands alone, and has a prefix."""
    sides = [max(first - 2, 0), min(end + 1, view.cells - 1)]
    if view.nulled[:, sides].min(axis=0).max() > _BLOCKED * view.noise[0]:
        return False
    loudest = int((view.power[:, first:end].sum(axis=1) / view.noise).argmax())
    return _is_ofdm(view, first, end, filters.alone(loudest, len(view.noise)))


def known_pulses(view: View, start: int, losses: RealArray) -> Cells:
    """From this cell on, those that a null takes down far more than the link, whose `losses` behind
    each are given. A station may lie that way too."""
    found = np.zeros(view.cells, bool)
    if not len(view.nulled) or start == view.cells:
        return found
    left = (view.nulled[:, start:] * losses[:, None]).min(axis=0)
    depth = view.level[start:] * view.floor[0] / np.maximum(left, view.noise[0])
    for first, end in (
        _holding(spans.runs(depth > _NULLED_EDGE), depth > _NULLED) + start
    ).tolist():
        found[first:end] = end - first < _SHORTEST_PACKET or not _is_station(view, first, end)
    return found


def whole(view: View, found: Cells) -> Cells:
    """With the loud cells beside them. Of a long sweep, only parts may have been found."""
    if not found.any():
        return found
    rest = np.append(view.level[(view.level > _GOES_ON) & ~(found | view.pulse)], _GOES_ON)
    rank, grown = len(rest) * 4 // 5, found.copy()
    loud = view.level > _GOES_ON * np.partition(rest, rank)[rank]
    for first, end in _holding(spans.runs(found | loud), found).tolist():
        grown[first:end] = True
    return grown


def _raised(view: View, start: int) -> list[tuple[int, int]]:
    """From this cell on, the bursts that begin on a transmission."""
    level, first = view.level, max(start, _SIDE + 1)
    if view.cells - first <= _SIDE:
        return []
    sides = np.array([level[first - 1 - k : -2 - k] for k in range(1, _SIDE + 1)])
    rises = np.minimum(level[first:-1], level[first + 1 :]) > _STANDS_OUT * sides.max(axis=0)
    rises &= ~view.pulse[first:-1] & (sides.min(axis=0) > _BLOCKED * view.noise[0] / view.floor[0])
    bursts: list[tuple[int, int]] = []
    for at in np.flatnonzero(rises).tolist():
        begin = first + at
        length = int((level[begin : begin + LONGEST_PULSE] < 2 * sides[:, at].mean()).argmax())
        if length > _SIDE and not (bursts and begin < bursts[-1][1]):
            bursts.append((begin, begin + length))
    return bursts[:: -(-len(bursts) // _MOST_TESTED) or 1]


def intruders(view: View, start: int) -> Cells:
    """From this cell on, the pulses that one antenna takes for packets, as it does a long code.

    Such a pulse lands on a transmission from elsewhere, leaves it going on, and has no prefix.
    """
    found = np.zeros(view.cells, bool)
    for first, end in _raised(view, start):
        places = cell_spans(np.array([first - 1 - _SIDE, first + 1]), _SIDE)
        link, pulse = both = filters.covariances(view.samples, places)
        weights = filters.blockers(both, view.noise)
        (link_left, pulse_passed), (link_passed, pulse_left) = (
            filters.powers_through(each, both) for each in weights
        )
        elsewhere = pulse_passed / np.trace(pulse).real > _BLOCKED * link_left / np.trace(link).real
        goes_on = _BLOCKED * link_left < link_passed < _STANDS_OUT * pulse_left
        if elsewhere and goes_on and not _is_ofdm(view, first - 1, end + 1, weights[0]):
            found[first - 1 : end + 1] = True
    return found
