# SPDX-License-Identifier: GPL-3.0-or-later
"""The chunks of a WAV file, and where among them the samples lie."""

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from .errors import warn, warn_truncated

WAV_START = re.compile(rb"(RIFF|RF64|BW64)....WAVE", re.DOTALL)
CHUNK = struct.Struct("<4sI")
UNKNOWN = 0xFFFFFFFF
# What recorders write before they know the length.
PLACEHOLDERS = (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, UNKNOWN)
_NAME = re.compile(rb"\w[\w ]{3}")
_ID3V1_SIZE, _ID3V2_HEADER = 128, 10
# No metadata is larger. 8-bit samples that mimic a chunk's name give a size of about 2 GiB.
LARGEST_METADATA = 16 << 20


class Chunk(NamedTuple):
    kind: bytes
    start: int
    size: int


def chunk(kind: bytes, body: bytes) -> bytes:
    return CHUNK.pack(kind, len(body)) + body


def _chunks(stream: BinaryIO, position: int, end: int) -> Iterator[Chunk]:
    while position + CHUNK.size <= end:
        stream.seek(position)
        head = stream.read(_ID3V2_HEADER)
        kind, size = CHUNK.unpack_from(head)
        if head.startswith(b"TAG") and end - position == _ID3V1_SIZE:
            size = _ID3V1_SIZE - CHUNK.size
        elif re.match(rb"ID3[\x02-\x04]\x00", head):
            size = 2 + sum(byte << 7 * place for place, byte in enumerate(head[:5:-1]))
        elif not _NAME.fullmatch(kind):
            return
        if kind != b"data" and size > min(LARGEST_METADATA, end - position - CHUNK.size):
            return
        yield Chunk(kind, position + CHUNK.size, size)
        position += CHUNK.size + size + size % 2


def chunks_after(stream: BinaryIO, position: int, end: int) -> tuple[list[Chunk], int]:
    """The chunks that follow a chunk's end, and the bytes after them that are in none."""
    found = list(_chunks(stream, position, end))
    left = end - (found[-1].start + found[-1].size if found else position)
    return found, left if left >= CHUNK.size else 0


def layout(name: str, stream: BinaryIO, stated: int, end: int) -> list[Chunk]:
    """The chunks of a file from the first of samples on, whose size may be wrong."""
    start = stream.tell()
    present = end - start
    # The size field wraps round at 4 GiB.
    for size in range(stated, present + 1, 1 << 32)[::-1]:
        later, left = chunks_after(stream, start + size + size % 2, end)
        if (left and not later) or (size == 0 and 0 < present < CHUNK.size):
            continue
        if size != stated:
            warn(
                f"the header of {name} gives a length that has wrapped round at 4 GiB; all is read"
            )
        if left:
            warn(f"the last {left:,} bytes of {name} are in no chunk, and are not read")
        if later and later[-1].start + later[-1].size > end:
            warn_truncated(name)
            later[-1] = later[-1]._replace(size=end - later[-1].start)
        return [Chunk(b"data", start, size), *later]
    if stated > present and stated not in PLACEHOLDERS:
        warn_truncated(name)
    else:
        warn(f"the header of {name} does not give its full length; it is read to its end")
    return [Chunk(b"data", start, present)]
