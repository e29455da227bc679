# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's tags say that samples are missing."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import groupby
from typing import Any

from .._tracking.stamps import Stamp, lost_samples


def _seconds(value: Any) -> Fraction | None:
    match value:
        case (int() | float() as whole, int() | float() as part) if math.isfinite(whole + part):
            return Fraction(whole) + Fraction(part)
    return None


def tagged_gaps(tags: Iterable[Any], rate: float) -> Iterator[tuple[int, int | None]]:
    """Each sample that follows a gap, and the gap's length: None for a retune, or if unknown."""
    tuning: dict[str, Any] = {"rx_rate": rate}
    stamp: Stamp | None = None
    for offset, group in groupby(sorted(tags, key=lambda t: t.offset), lambda t: t.offset):
        values = {tag.key: tag.value for tag in group}
        before = tuning
        tuning = tuning | {key: values[key] for key in ("rx_rate", "rx_freq") if key in values}
        if tuning == before and "rx_time" not in values:
            continue
        seconds, earlier = _seconds(values.get("rx_time")), stamp
        stamp = None if seconds is None else (seconds, offset)
        gap = None
        if tuning == before and earlier and stamp and tuning["rx_rate"] == rate:
            gap = lost_samples(earlier, stamp, rate)
        if offset and gap != 0:
            yield offset, gap
