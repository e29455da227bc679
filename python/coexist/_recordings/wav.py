# SPDX-License-Identifier: GPL-3.0-or-later
"""Two-channel WAV and RF64, with I on the left.

The standard library's reader knows neither floats nor RF64, and SciPy's does not stream.
"""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .base import Recording, StoredRecording, Writer, empty, file_size, open_input, whole_samples
from .errors import RecordingError, warn
from .samples import SAMPLE_TYPES, Samples, SampleType

# Recorders write a handful of chunks, of a few kilobytes at most.
MAX_HEADER = 16 << 20
MAX_CHUNKS = 1024

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN = 0xFFFFFFFF
# The largest size that plain WAV can state.
_RIFF_LIMIT = _UNKNOWN - 1
# What recorders write before they know the length.
_PLACEHOLDERS = (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, _UNKNOWN)
_CHUNK = struct.Struct("<4sI")
_CHUNK_NAME = rb"\w[\w ]{3}"
_FMT = struct.Struct("<HHIIHH")
_DS64 = struct.Struct("<QQQI")


class _Packed24(SampleType):
    @property
    def size(self) -> int:
        return 6

    def decode(self, data: bytes) -> Samples:
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return super().decode(wide.tobytes())


# By encoding and bytes a sample. Unlike an RTL-SDR's, the 8-bit zero is a code.
_TYPES = {
    (_PCM, 2): SampleType("cu8", "u1", 128, 128),
    (_PCM, 4): SAMPLE_TYPES["ci16_le"],
    (_PCM, 6): _Packed24("ci24_le", "<i4", 2.0**31),
    (_PCM, 8): SAMPLE_TYPES["ci32_le"],
    (_FLOAT, 8): SAMPLE_TYPES["cf32_le"],
    (_FLOAT, 16): SAMPLE_TYPES["cf64_le"],
}


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def _damaged(name: str, cause: str) -> RecordingError:
    return RecordingError(f"{name} is not a readable WAV file: {cause}; record or copy it again")


def _read_header(name: str, stream: BinaryIO) -> tuple[bytes, int]:
    """The format chunk and the stated size of the samples, at which the stream is left."""
    if not (start := stream.read(12)):
        raise empty(name)
    if not is_wav(start):
        raise RecordingError(f"{name} has no WAV header; if it is raw, name it as such, as .cf32")
    kept, total = {b"fmt ": b"", b"ds64": b""}, 0
    for _ in range(MAX_CHUNKS):
        if len(head := stream.read(_CHUNK.size)) < _CHUNK.size:
            raise _damaged(name, "it ends before its samples")
        kind, size = _CHUNK.unpack(head)
        if kind == b"data":
            if size == _UNKNOWN and len(kept[b"ds64"]) >= 16:
                size = int.from_bytes(kept[b"ds64"][8:16], "little")
            return kept[b"fmt "], size
        if (total := total + size) > MAX_HEADER:
            break
        body = stream.read(size + size % 2)
        if kind in kept:
            kept[kind] = body
    raise _damaged(name, f"its header passes {MAX_HEADER >> 20} MiB or {MAX_CHUNKS} chunks")


def _read_format(name: str, chunk: bytes) -> tuple[SampleType, float | None]:
    if len(chunk) < _FMT.size:
        raise _damaged(name, "no format chunk precedes its samples")
    encoding, channels, rate, _, width, bits = _FMT.unpack_from(chunk)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(chunk[24:28], "little")
    if channels != 2:
        raise RecordingError(
            f"{name} has {channels} channel{'s' * (channels != 1)}, so it is not IQ; "
            "record I and Q as two channels"
        )
    if (encoding, width) not in _TYPES or not 0 < bits <= 4 * width:
        raise RecordingError(
            f"{name} has WAV encoding {encoding} with {bits} bits in frames of {width} bytes; "
            "save it as PCM of 8, 16, 24 or 32 bits, or as float"
        )
    return _TYPES[encoding, width], float(rate) or None


def _only_metadata(stream: BinaryIO, position: int, end: int) -> bool:
    """Whether the file has a chunk, an ID3 tag or mere padding from `position` on."""
    stream.seek(position)
    head = stream.read(_CHUNK.size)
    if len(head) < _CHUNK.size or head.startswith((b"ID3", b"TAG")):
        return True
    kind, size = _CHUNK.unpack(head)
    return bool(re.fullmatch(_CHUNK_NAME, kind)) and position + _CHUNK.size + size <= end


def _data_size(name: str, stream: BinaryIO, stated: int, end: int) -> int:
    """The bytes of samples in a file, whose header may be out of date."""
    start = stream.tell()
    present = end - start
    if stated == 0 and 0 < present < _CHUNK.size:
        return present
    if stated <= present and _only_metadata(stream, start + stated + stated % 2, end):
        return stated
    if stated > present and stated not in _PLACEHOLDERS:
        warn(f"{name} is truncated; it is read to its last whole sample")
    else:
        warn(f"the header of {name} does not give its full length; it is read to its end")
    return present


def _data_chunks(stream: BinaryIO, position: int, end: int) -> Iterator[tuple[int, int]]:
    """The start and stated size of each chunk of samples from `position` on."""
    while position + _CHUNK.size <= end:
        stream.seek(position)
        kind, size = _CHUNK.unpack(stream.read(_CHUNK.size))
        if not re.fullmatch(_CHUNK_NAME, kind):
            return
        if kind == b"data":
            yield position + _CHUNK.size, size
        position += _CHUNK.size + size + size % 2


def _spans(name: str, stream: BinaryIO, stated: int, end: int, width: int) -> list[tuple[int, int]]:
    """The start and sample count of each run of samples. A KiwiSDR writes many."""
    start = stream.tell()
    size = _data_size(name, stream, stated, end)
    if size != stated:
        return [(start, size // width)]
    spans = [(start, whole_samples(name, size, width))]
    for first, more in _data_chunks(stream, start + size + size % 2, end):
        if first + more > end:
            warn(f"{name} is truncated; it is read to its last whole sample")
        spans.append((first, min(more, end - first) // width))
    return spans


class _PipedWav(StoredRecording):
    """A pipe whose header gives the length, so that later chunks are not taken for samples."""

    stated: int

    def _pieces(self, size: int) -> Iterator[Samples]:
        width = self.sample_type.size
        left = self.stated // width * width
        while left and (data := self._stream.read(min(left, size * width))):
            left -= len(data)
            yield self.sample_type.decode(data[: len(data) // width * width])
        if left:
            warn(f"{self.name} is truncated; it is read to its last whole sample")
        elif len(rest := self._stream.read(MAX_HEADER)) == MAX_HEADER or any(
            _data_chunks(io.BytesIO(rest), self.stated % 2, len(rest))
        ):
            warn(f"{self.name} goes on past the length in its header; name the file to read it all")


def open_wav(path: Path | None) -> Recording:
    name = str(path or "standard input")
    with ExitStack() as stack:
        stream = stack.enter_context(open_input(path))
        chunk, stated = _read_header(name, stream)
        sample_type, rate = _read_format(name, chunk)
        spans = None
        if (end := file_size(stream)) is not None:
            spans = _spans(name, stream, stated, end, sample_type.size)
        stack.pop_all()
    files = [path] if path else []
    # sox rounds its placeholder down to whole samples.
    if spans or any(0 <= mark - stated < sample_type.size for mark in _PLACEHOLDERS):
        return StoredRecording(name, stream, sample_type, spans, rate=rate, files=files)
    piped = _PipedWav(name, stream, sample_type, rate=rate, files=files)
    piped.stated = stated
    return piped


def _chunk(kind: bytes, body: bytes) -> bytes:
    return _CHUNK.pack(kind, len(body)) + body


class WavWriter(Writer):
    """Writes RF64 if the samples pass 4 GiB, and leaves the length open in a pipe."""

    def __init__(self, path: Path | None, sample_type: SampleType, rate: float | None) -> None:
        keys = [key for key, known in _TYPES.items() if known.name == sample_type.name]
        if not keys:
            raise RecordingError(
                f"WAV has no type for {sample_type.name}; use cf32, cf64, ci32, ci16 or cu8"
            )
        if rate is None or not 1 <= round(rate) <= _UNKNOWN:
            raise RecordingError("WAV needs a rate from 1 Hz to 4.29 GHz; give one, or use SigMF")
        super().__init__(path, _TYPES[keys[0]])
        self._encoding, self._rate = keys[0][0], round(rate)
        if self._rate != rate:
            warn(f"WAV holds whole hertz, so {self.name} states {self._rate} Hz, not {rate:.12g}")

    def _begin(self) -> None:
        self._start = self.stream.tell() if self.stream.seekable() else None
        self.stream.write(self._header(None))

    def _finish(self) -> None:
        if self._start is not None:
            self.stream.seek(self._start)
            self.stream.write(self._header(self.length))

    def _header(self, count: int | None) -> bytes:
        """Of one size for any `count`: a JUNK chunk keeps the place of RF64's sizes."""
        width = self.sample_type.size
        byte_rate = min(self._rate * width, _UNKNOWN)
        fields = _FMT.pack(self._encoding, 2, self._rate, byte_rate, width, 4 * width)
        if self._encoding == _FLOAT:
            frames = struct.pack("<I", min(count or 0, _UNKNOWN))
            chunks = _chunk(b"fmt ", fields + bytes(2)) + _chunk(b"fact", frames)
        else:
            chunks = _chunk(b"fmt ", fields)
        kind, sizes = b"RIFF", _chunk(b"JUNK", bytes(_DS64.size))
        data = (count or 0) * width
        riff = len(b"WAVE" + sizes + chunks) + _CHUNK.size + data
        if riff > _RIFF_LIMIT:
            kind, sizes = b"RF64", _chunk(b"ds64", _DS64.pack(riff, data, count, 0))
        if count is None or kind == b"RF64":
            riff = data = _UNKNOWN
        return _CHUNK.pack(kind, riff) + b"WAVE" + sizes + chunks + _CHUNK.pack(b"data", data)
