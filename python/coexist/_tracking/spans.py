# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of ``[begin, end)`` that are in order and do not overlap."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Spans = NDArray[np.int64]


def joined(parts: Iterable[Spans]) -> Spans:
    """The union, in which no two touch."""
    spans = np.concatenate(list(parts))
    if len(spans) < 2:
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    ends = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > ends[:-1]
    return np.column_stack([spans[:, 0][np.append(True, apart)], ends[np.append(apart, True)]])


def common(spans: Spans, others: Spans) -> Spans:
    """The parts that lie in both. The work grows with the product of their numbers."""
    begins = np.maximum.outer(spans[:, 0], others[:, 0])
    ends = np.minimum.outer(spans[:, 1], others[:, 1])
    some = begins < ends
    return np.column_stack([begins[some], ends[some]])


def touched(spans: Spans, begins: NDArray[np.int64], ends: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Whether each of some other spans overlaps any of these."""
    overlaps: NDArray[np.bool_] = spans[:, 1].searchsorted(begins, "right") < spans[
        :, 0
    ].searchsorted(ends)
    return overlaps


def runs(flags: NDArray[np.bool_]) -> Spans:
    """Where they are true."""
    edges = np.diff(flags, prepend=False, append=False)
    return np.flatnonzero(edges).reshape(-1, 2)
