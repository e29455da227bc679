# SPDX-License-Identifier: GPL-3.0-or-later
"""Each path's attempt at each frame, from its header until its payload is whole."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .._model.arrays import ComplexArray
from .header import CHECKSUM_LEN, Header
from .synchronizer import Start, Step
from .tally import Fate

# A place, a key, a value and a source.
Tag: TypeAlias = tuple[int, Any, Any, Any]
_NO_PAYLOAD = Header(0, 0, 0, None)


@dataclass
class Attempt:
    """One path's attempt at a frame.

    Attributes:
        tags: On the payload's symbols, and once it is delivered on the bytes of `data`.
        taken: The place up to which it has its samples, in `pieces`, and their tags.
        end: The place of the payload's end.
        fate: None until it is lost or its checksum has been tested.
    """

    start: Start
    header: Header
    tags: list[Tag]
    taken: int
    end: int
    fate: Fate | None
    pieces: list[ComplexArray] = field(default_factory=list)
    data: bytes = b""

    def check(self, packet: bytes, tags: list[Tag]) -> None:
        """Take the decoded bytes, which end with their CRC-32, and the tags on them."""
        data, checksum = packet[:-CHECKSUM_LEN], packet[-CHECKSUM_LEN:]
        self.fate = Fate.BAD_CHECKSUM
        if zlib.crc32(data) == int.from_bytes(checksum, "little"):
            self.fate, self.data = Fate.DELIVERED, data
            self.tags = [(min(at, len(data) - 1), *rest) for at, *rest in tags]


class Collector:
    """Gathers the samples of the frames that have a header.

    Attempts come out in the order of their ends, so none waits for a false header's long payload.
    Frames that pass their checksums do not overlap, so for them it is the order of the starts too.
    """

    def __init__(self, symbol_len: int) -> None:
        self._symbol_len = symbol_len
        self._open: list[Attempt] = []

    def waiting(self) -> list[int]:
        """The places of the headers whose payloads are not whole."""
        return [attempt.start.header for attempt in self._open]

    def process(
        self, step: Step, headers: Sequence[tuple[Header | None, list[Tag]]], tags: Sequence[Tag]
    ) -> list[Attempt]:
        """The attempts that are whole or lost, given the step's headers and its samples' tags."""
        latest = {attempt.start.cancelled: attempt for attempt in self._open}
        for start, index in step.starts:
            # If another frame starts first, the header was false or the end was lost.
            if (before := latest.get(start.cancelled)) and start.known < before.end:
                before.fate = Fate.CUT_OFF
            latest[start.cancelled] = self._begin(start, *headers[index])
            self._open.append(latest[start.cancelled])
        done: list[Attempt] = []
        attempts, self._open = self._open, []
        for attempt in attempts:
            if attempt.fate is None:
                self._extend(attempt, step, tags)
            whole = attempt.fate is not None or attempt.end <= step.end
            (done if whole else self._open).append(attempt)
        return sorted(done, key=lambda attempt: (attempt.end, attempt.start.cancelled))

    def _begin(self, start: Start, header: Header | None, tags: list[Tag]) -> Attempt:
        first = start.header - 2 * self._symbol_len
        if header is None:
            return Attempt(start, _NO_PAYLOAD, [], first, start.known, Fate.BAD_HEADER)
        end = start.header + (1 + header.symbols) * self._symbol_len
        return Attempt(start, header, tags.copy(), first, end, None)

    def _extend(self, attempt: Attempt, step: Step, tags: Sequence[Tag]) -> None:
        payload, end = attempt.start.header + self._symbol_len, min(attempt.end, step.end)
        first = max(attempt.taken, payload)
        attempt.pieces.append(step.streams[:, first - step.origin : end - step.origin])
        for at, *rest in tags:
            if attempt.taken <= at < end:
                attempt.tags.append((max(at - payload, 0) // self._symbol_len, *rest))
        attempt.taken = end
