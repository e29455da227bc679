# SPDX-License-Identifier: GPL-3.0-or-later
"""How a canceller learns from a recording: in how many passes, and from what profile."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .. import _checks
from .._model.arrays import ComplexArray
from .._recordings import Recording
from .._tracking.passes import BLOCK_LEN, Piece
from .._tracking.profile import RadarProfile
from .._tracking.sample_cleaner import sample_row
from .gaps import cut_at_gaps, gaps_in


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
    recording: Recording, advance: Callable[[int], None], size: int = BLOCK_LEN
) -> Iterator[Piece]:
    """The samples from the start, with the gaps in their places. `advance` counts each block."""

    def counted(block: ComplexArray) -> ComplexArray:
        advance(len(block))
        return block

    return cut_at_gaps(
        (counted(sample_row(each)) for each in recording.blocks(size)), gaps_in(recording)
    )
