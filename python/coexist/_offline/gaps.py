# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording says that samples are missing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from .._model.arrays import ComplexArray
from .._recordings import Recording
from .._tracking.stamps import NO_GAP, Gap, GapReader


def gaps_in(recording: Recording) -> list[tuple[int, Gap]]:
    """Each sample that follows a gap or a retune, in order."""
    groups: dict[int, dict[str, Any]] = defaultdict(dict)
    for tag in recording.stream_tags():
        groups[tag.offset][tag.key] = tag.value
    reader = GapReader()
    found = [(at, reader.read(at, tags, recording.rate)) for at, tags in groups.items()]
    return [(at, gap) for at, gap in found if at and gap != NO_GAP]


def cut_at_gaps(
    blocks: Iterable[ComplexArray], gaps: Iterable[tuple[int, Gap]]
) -> Iterator[ComplexArray | Gap]:
    """The samples, with each gap in its place."""
    ahead, place = list(gaps)[::-1], 0
    for block in blocks:
        row = 0
        while ahead and ahead[-1][0] < place + len(block):
            offset, gap = ahead.pop()
            yield block[row : offset - place]
            yield gap
            row = offset - place
        yield block[row:]
        place += len(block)
