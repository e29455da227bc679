# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of ``[begin, end)`` that are in order and do not overlap."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Spans = NDArray[np.int64]
Places = NDArray[np.int64]


def united(begin: Places, end: Places) -> tuple[Places, Places]:
    """Any spans in order, with those that touch joined."""
    if not len(begin):
        return begin, end
    order = np.argsort(begin, kind="stable")
    begin, reach = begin[order], np.maximum.accumulate(end[order])
    breaks = np.flatnonzero(begin[1:] > reach[:-1])
    return begin[np.append(0, breaks + 1)], reach[np.append(breaks, -1)]


def reduced(ufunc: Any, values: NDArray[Any], begin: Places, end: Places) -> NDArray[Any]:
    """Over each span. None may be empty, and `values` must go on past the last."""
    if not len(begin):
        return values[:0]
    return ufunc.reduceat(values[: end.max() + 1], np.stack([begin, end], axis=1).ravel())[::2]


def members(begin: Places, end: Places) -> tuple[Places, Places]:
    """Every index of every span, and the number of its span."""
    lengths = end - begin
    owner = np.repeat(np.arange(len(begin)), lengths)
    return np.arange(len(owner)) + np.repeat(end - np.cumsum(lengths), lengths), owner


def joined(parts: Iterable[Spans]) -> Spans:
    """The union, in which no two touch."""
    spans = np.concatenate(list(parts))
    if len(spans) < 2 or (spans[1:, 0] > spans[:-1, 1]).all():
        return spans
    return np.column_stack(united(*spans.T))


def common(spans: Spans, others: Spans) -> Spans:
    """The parts that lie in both. The work grows with the product of their numbers."""
    if not len(spans):
        return spans
    begins = np.maximum.outer(spans[:, 0], others[:, 0])
    ends = np.minimum.outer(spans[:, 1], others[:, 1])
    some = begins < ends
    return np.column_stack([begins[some], ends[some]])


def split(spans: Spans, place: int) -> tuple[Spans, Spans]:
    """The parts before a place, and from it on."""
    if not len(spans):
        return spans, spans
    before, after = (
        spans[: spans[:, 0].searchsorted(place)],
        spans[spans[:, 1].searchsorted(place, "right") :],
    )
    return np.minimum(before, place), np.maximum(after, place)


def touched(spans: Spans, begins: Places, ends: Places) -> NDArray[np.bool_]:
    """Whether each of some other spans overlaps any of these."""
    first, beyond = spans[:, 1].searchsorted(begins, "right"), spans[:, 0].searchsorted(ends)
    return np.less(first, beyond)


def shares(spans: Spans, edges: Places) -> NDArray[np.float64]:
    """How many of their samples lie between each edge and the next."""
    if not len(spans):
        return np.zeros(len(edges) - 1)
    totals = np.repeat(np.append(0, np.cumsum(spans[:, 1] - spans[:, 0])), 2)[1:-1]
    return np.diff(np.interp(edges, spans.ravel(), totals))


def runs(flags: NDArray[np.bool_]) -> Spans:
    """Where they are true."""
    edges = np.diff(flags, prepend=False, append=False)
    return np.flatnonzero(edges).reshape(-1, 2)
