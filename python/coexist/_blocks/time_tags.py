# SPDX-License-Identifier: GPL-3.0-or-later
"""The tags with which a UHD source marks its start, a retune and lost samples."""

from fractions import Fraction
from typing import Any

import pmt

TIME_KEY = pmt.intern("rx_time")
RATE_KEY = pmt.intern("rx_rate")


def time_value(sample: int, samp_rate: float) -> Any:
    """The value of an ``rx_time`` tag: whole and fractional seconds since sample 0."""
    whole, part = divmod(sample / Fraction(samp_rate), 1)
    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(float(part)))
