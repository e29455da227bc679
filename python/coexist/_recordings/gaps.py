# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording says that samples are missing."""

from collections import defaultdict
from typing import Any

from .._tracking.stamps import NO_GAP, Gap, GapReader
from .base import Recording


def gaps_in(recording: Recording) -> list[tuple[int, Gap]]:
    """Each sample that follows a gap or a retune, in order."""
    groups: dict[int, dict[str, Any]] = defaultdict(dict)
    for tag in recording.stream_tags():
        groups[tag.offset][tag.key] = tag.value
    reader = GapReader()
    found = [(at, reader.read(at, tags, recording.rate)) for at, tags in groups.items()]
    return [(at, gap) for at, gap in found if at and gap != NO_GAP]
