# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's tags say that samples are missing."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from .._model.arrays import ComplexArray
from .._tracking.stamps import Stamp, lost_samples, stamp_seconds


class Gap(NamedTuple):
    """Samples that are missing; None if their number is unknown."""

    samples: int | None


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
        seconds, earlier = stamp_seconds(values.get("rx_time")), stamp
        stamp = None if seconds is None else (seconds, offset)
        gap = None
        if tuning == before and earlier and stamp and tuning["rx_rate"] == rate:
            gap = lost_samples(earlier, stamp, rate)
        if offset and gap != 0:
            yield offset, gap


def cut_at_gaps(
    blocks: Iterable[ComplexArray], gaps: Iterable[tuple[int, int | None]]
) -> Iterator[ComplexArray | Gap]:
    """The samples, with each gap in its place."""
    ahead, place = list(gaps)[::-1], 0
    for block in blocks:
        row = 0
        while ahead and ahead[-1][0] < place + len(block):
            offset, samples = ahead.pop()
            yield block[row : offset - place]
            yield Gap(samples)
            row = offset - place
        yield block[row:]
        place += len(block)
