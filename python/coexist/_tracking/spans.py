# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of ``[begin, end)`` that are in order and do not overlap."""

from collections.abc import Iterable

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


def joined(parts: Iterable[Spans]) -> Spans:
    """The union, in which no two touch."""
    return np.column_stack(united(*np.concatenate(list(parts)).T))


def common(spans: Spans, others: Spans) -> Spans:
    """The parts that lie in both. The work grows with the product of their numbers."""
    begins = np.maximum.outer(spans[:, 0], others[:, 0])
    ends = np.minimum.outer(spans[:, 1], others[:, 1])
    some = begins < ends
    return np.column_stack([begins[some], ends[some]])


def touched(spans: Spans, begins: Places, ends: Places) -> NDArray[np.bool_]:
    """Whether each of some other spans overlaps any of these."""
    first, beyond = spans[:, 1].searchsorted(begins, "right"), spans[:, 0].searchsorted(ends)
    return np.less(first, beyond)


def runs(flags: NDArray[np.bool_]) -> Spans:
    """Where they are true."""
    edges = np.diff(flags, prepend=False, append=False)
    return np.flatnonzero(edges).reshape(-1, 2)
