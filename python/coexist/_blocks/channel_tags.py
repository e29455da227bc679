# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel tags of GNU Radio's OFDM receiver."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .._model.arrays import ComplexArray

CHANNEL_KEY = pmt.intern("ofdm_sync_chan_taps")


def _taps(tag: Any, fft_len: int) -> ComplexArray:
    if not pmt.is_c32vector(tag.value) or pmt.length(tag.value) != fft_len:
        raise ValueError(
            f"the {CHANNEL_KEY} tag on item {tag.offset} must be a c32vector of {fft_len} taps"
        )
    taps = np.array(pmt.c32vector_elements(tag.value), np.complex64)
    # Non-finite samples corrupt a channel estimate, and should not end the flowgraph.
    return np.where(np.isfinite(taps), taps, np.complex64(0))


def channel_rows(
    channel: ComplexArray, tags: Sequence[Any], first: int, count: int
) -> ComplexArray:
    """The channel of `count` items from item `first`: `channel`, then each tag's from its item."""
    rows = np.empty((count, len(channel)), np.complex64)
    done = 0
    for tag in sorted(tags, key=lambda tag: tag.offset):
        row = tag.offset - first
        rows[done:row] = channel
        channel, done = _taps(tag, len(channel)), row
    rows[done:] = channel
    return rows
