# SPDX-License-Identifier: GPL-3.0-or-later
"""How a canceller learns from a recording: in how many passes, and from what profile."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .. import _checks
from .._antennas.recording import Lanes
from .._recordings.gaps import gaps_in
from .._tracking.passes import BLOCK_LEN, Piece
from .._tracking.profile import RadarProfile
from .._tracking.sample_cleaner import sample_row


@dataclass(frozen=True)
class Learning:
    """The passes to make, and the radars that are known beforehand."""

    passes: int = 1
    profile: RadarProfile | None = None


def passes_over(rereadable: bool, asked: int | None) -> int:
    """Two unless one is asked for, or the samples come through a pipe."""
    passes = 2 if asked is None else _checks.integer("passes", asked, 1, 2)
    if asked == 2 and not rereadable:
        warnings.warn("a pipe can be read only once, so it gets one pass", stacklevel=1)
    return passes if rereadable else 1


def pieces_of(
    lanes: Lanes, advance: Callable[[int], None], size: int = BLOCK_LEN
) -> Iterator[list[Piece]]:
    """A piece of each lane at a time, with the gaps in their places. `advance` counts blocks."""
    ahead, place = gaps_in(lanes.recording)[::-1], 0
    for block in lanes.blocks(size):
        rows, done = [sample_row(each) for each in block], 0
        advance(count := len(rows[0]))
        while ahead and ahead[-1][0] < place + count:
            offset, gap = ahead.pop()
            yield [row[done : offset - place] for row in rows]
            yield [gap] * len(rows)
            done = offset - place
        yield [row[done:] for row in rows]
        place += count
