# SPDX-License-Identifier: GPL-3.0-or-later
"""The tags with which a UHD source marks its start, a retune and lost samples."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any

import pmt

from .._tracking.stamps import Stamp, lost_samples

TIME_KEY = pmt.intern("rx_time")
RATE_KEY = pmt.intern("rx_rate")
FREQ_KEY = pmt.intern("rx_freq")
# Follows an rx_time tag that ofdm_demod moved: how far into the symbol the stamped sample was.
LAG_KEY = pmt.intern("rx_time_offset")


def time_value(sample: int, samp_rate: float) -> Any:
    """The value of an ``rx_time`` tag: whole and fractional seconds since sample 0."""
    whole, part = divmod(sample / Fraction(samp_rate), 1)
    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(float(part)))


def _real(value: Any) -> Fraction | None:
    if pmt.is_uint64(value):
        return Fraction(pmt.to_uint64(value))
    if (pmt.is_real(value) or pmt.is_integer(value)) and math.isfinite(pmt.to_double(value)):
        return Fraction(pmt.to_double(value))
    return None


def _seconds(value: Any) -> Fraction | None:
    count = pmt.length(value) if pmt.is_tuple(value) else 0
    match [_real(pmt.tuple_ref(value, index)) for index in range(count)]:
        case [Fraction() as whole, Fraction() as part]:
            return whole + part
    return None


class GapFinder:
    """Reads from the tags on a stream of symbols where samples are missing, and how many."""

    def __init__(self, fft_len: int, cp_len: int) -> None:
        self._symbol_len = fft_len + cp_len
        self._middle = cp_len + fft_len // 2
        # Not nitems_read, which starts again when a flowgraph is unlocked.
        self._items = 0
        self._rate: Fraction | None = None
        self._freq: Fraction | None = None
        self._stamp: Stamp | None = None
        self._carried: dict[int, int | None] = {}

    def gaps(
        self, tags: Sequence[Any], first: int, count: int, samp_rate: float | None
    ) -> dict[int, int | None]:
        """The samples lost before each row of the next batch, or None where that is unknown.

        The batch is `count` items from item `first`. `samp_rate` serves until a tag gives the rate.
        """
        gaps, self._carried = self._carried, {}
        for offset, group in groupby(tags, lambda tag: tag.offset):
            item = self._items + offset - first
            gap, lag = self._read(group, item, samp_rate)
            # A symbol that a gap splits keeps the clock of the greater part of its body.
            row = offset - first + (lag > self._middle)
            if gap != 0 and item:
                earlier = gaps.get(row, 0)
                gaps[row] = None if gap is None or earlier is None else earlier + gap
        if count in gaps:
            self._carried[0] = gaps.pop(count)
        self._items += count
        return gaps

    def _read(
        self, tags: Iterable[Any], item: int, samp_rate: float | None
    ) -> tuple[int | None, int]:
        """The gap that one symbol's tags mark, and how far into the symbol it is."""
        before = self._rate or samp_rate, self._freq
        time, lag = None, 0
        for tag in tags:
            if pmt.eq(tag.key, TIME_KEY):
                time, lag = tag.value, 0
            elif pmt.eq(tag.key, LAG_KEY):
                lag = int(_real(tag.value) or 0)
            elif pmt.eq(tag.key, RATE_KEY):
                self._rate = _real(tag.value)
            elif pmt.eq(tag.key, FREQ_KEY):
                self._freq = _real(tag.value)
        rate = self._rate or samp_rate
        retuned = before != (rate, self._freq)
        if time is None and not retuned:
            return 0, 0
        seconds = None if time is None else _seconds(time)
        earlier = self._stamp
        self._stamp = None if seconds is None else (seconds, item * self._symbol_len + lag)
        if retuned or rate is None or earlier is None or self._stamp is None:
            return None, lag
        return lost_samples(earlier, self._stamp, rate), lag
