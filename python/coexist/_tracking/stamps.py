# SPDX-License-Identifier: GPL-3.0-or-later
"""What two time stamps say about the samples between them."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

from .report import LONGEST_SKIP

# A time in seconds, and the count of samples received before the one that it stamps.
Stamp: TypeAlias = tuple[Fraction, int]

# Stamps this many samples off the grid are of a clock that was set, or of another rate.
_OFF_GRID = 0.05


def stamp_seconds(value: Any) -> Fraction | None:
    """The time in the plain value of an ``rx_time`` tag, if it holds one."""
    match value:
        case (int() | float() as whole, int() | float() as part) if math.isfinite(whole + part):
            return Fraction(whole) + Fraction(part)
    return None


def lost_samples(earlier: Stamp, later: Stamp, rate: Fraction | float) -> int | None:
    """How many samples are missing between two stamps, or None if they do not say."""
    lost = (later[0] - earlier[0]) * Fraction(rate) - (later[1] - earlier[1])
    whole = round(lost)
    return whole if 0 <= whole <= LONGEST_SKIP and abs(lost - whole) <= _OFF_GRID else None
