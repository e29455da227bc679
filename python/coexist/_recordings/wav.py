# SPDX-License-Identifier: GPL-3.0-or-later
"""Two-channel WAV and RF64, with I on the left.

The standard library's reader knows neither floats nor RF64, and SciPy's does not stream.
"""

import io
import struct
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from . import riff
from .auxi import make_auxi, read_auxi
from .base import (
    PipedRecording,
    Recording,
    StoredRecording,
    empty,
    file_size,
    open_input,
    whole_samples,
)
from .errors import RecordingError, warn
from .riff import CHUNK, UNKNOWN, chunk
from .samples import SAMPLE_TYPES, Samples, SampleType
from .writer import Writer

# Recorders write a handful of chunks, of a few kilobytes at most.
MAX_HEADER = 16 << 20
MAX_CHUNKS = 1024

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# The largest size that plain WAV can state.
_RIFF_LIMIT = UNKNOWN - 1
_FMT = struct.Struct("<HHIIHH")
_DS64 = struct.Struct("<QQQI")
# SDR++ takes all after this many bytes for samples, so the real ones must be in step with them.
_PLAIN_HEADER = 44
# SDRangel steps through unknown chunks eight bytes at a time, so the room for RF64's sizes is
# rounded up to that.
_RESERVED = 32


class _Packed24(SampleType):
    @property
    def size(self) -> int:
        return 6

    def components(self, data: bytes) -> NDArray[Any]:
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return super().components(wide.tobytes())

    def encode(self, samples: Samples) -> tuple[bytes, int]:
        # Rounded, and not cut off, at the third byte.
        data, clipped = super().encode(samples + np.complex64(2**-24 * (1 + 1j)))
        return np.frombuffer(data, np.uint8).reshape(-1, 4)[:, 1:].tobytes(), clipped


# By encoding and bytes per sample. Unlike an RTL-SDR's, the 8-bit zero is a code.
_TYPES = {
    (_PCM, 2): SampleType("cu8", "u1", 128, 128),
    (_PCM, 4): SAMPLE_TYPES["ci16_le"],
    (_PCM, 6): _Packed24("ci24_le", "<i4", 2.0**31),
    (_PCM, 8): SAMPLE_TYPES["ci32_le"],
    (_FLOAT, 8): SAMPLE_TYPES["cf32_le"],
    (_FLOAT, 16): SAMPLE_TYPES["cf64_le"],
}


def _damaged(name: str, cause: str) -> RecordingError:
    return RecordingError(f"{name} is not a readable WAV file: {cause}; record or copy it again")


def _read_header(name: str, stream: BinaryIO) -> tuple[dict[bytes, bytes], int]:
    """The chunks that matter and the stated size of the samples, at which the stream is left."""
    if not (start := stream.read(12)):
        raise empty(name)
    if not riff.WAV_START.match(start):
        raise RecordingError(f"{name} has no WAV header; if it is raw, name it as such, as .cf32")
    kept, total = {b"fmt ": b"", b"ds64": b"", b"auxi": b""}, 0
    for _ in range(MAX_CHUNKS):
        if len(head := stream.read(CHUNK.size)) < CHUNK.size:
            raise _damaged(name, "it ends before its samples")
        kind, size = CHUNK.unpack(head)
        if kind == b"data":
            if size == UNKNOWN and len(kept[b"ds64"]) >= 16:
                size = int.from_bytes(kept[b"ds64"][8:16], "little")
            return kept, size
        if (total := total + size) > MAX_HEADER:
            break
        body = stream.read(size + size % 2)
        if kind in kept:
            kept[kind] = body
    raise _damaged(name, f"its header passes {MAX_HEADER >> 20} MiB or {MAX_CHUNKS} chunks")


def _read_format(name: str, fields: bytes) -> tuple[SampleType, float | None]:
    if len(fields) < _FMT.size:
        raise _damaged(name, "no format chunk precedes its samples")
    encoding, channels, rate, _, width, bits = _FMT.unpack_from(fields)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(fields[24:28], "little")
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


class _PipedWav(PipedRecording):
    remedy = "; name the file to read it all"

    def _goes_on(self) -> bool:
        rest = self._stream.read(MAX_HEADER)
        chunks, left = riff.chunks_after(io.BytesIO(rest), self.stated % 2, len(rest))
        return left > 0 or len(rest) == MAX_HEADER or any(each.kind == b"data" for each in chunks)


def open_wav(path: Path | None) -> Recording:
    name, spans = str(path or "standard input"), None
    with ExitStack() as stack:
        stream = stack.enter_context(open_input(path))
        kept, stated = _read_header(name, stream)
        sample_type, rate = _read_format(name, kept[b"fmt "])
        if (end := file_size(stream)) is not None:
            spans = []
            # A KiwiSDR writes many chunks of samples.
            for kind, start, size in riff.layout(name, stream, stated, end):
                if kind == b"data":
                    cut = start + size == end and size != stated
                    width = sample_type.size
                    spans.append(
                        (start, size // width if cut else whole_samples(name, size, width))
                    )
                elif kind == b"auxi":
                    stream.seek(start)
                    kept[kind] = stream.read(size)
        stack.pop_all()
    details: dict[str, Any] = {"rate": rate, "files": [path] if path else []}
    # sox rounds its placeholder down to whole samples.
    if spans or any(0 <= mark - stated < sample_type.size for mark in riff.PLACEHOLDERS):
        recording = StoredRecording(name, stream, sample_type, spans, **details)
    else:
        recording = piped = _PipedWav(name, stream, sample_type, None, **details)
        piped.stated = stated
    frequency, time = read_auxi(kept[b"auxi"])
    recording.describe_start(frequency=frequency, time=time)
    return recording


class WavWriter(Writer):
    """Writes RF64 if the samples pass 4 GiB, and leaves the length open in a pipe."""

    rewinds = True

    def __init__(
        self,
        path: Path | None,
        sample_type: SampleType,
        rate: float | None,
        like: Recording | None = None,
    ) -> None:
        keys = [key for key, known in _TYPES.items() if known.name == sample_type.name]
        if not keys:
            raise RecordingError(
                f"WAV has no type for {sample_type.name}; use cf32, cf64, ci32, ci16 or cu8"
            )
        if rate is None or not 1 <= round(rate) <= UNKNOWN:
            raise RecordingError("WAV needs a rate from 1 Hz to 4.29 GHz; give one, or use SigMF")
        super().__init__(path, _TYPES[keys[0]])
        self._encoding, self._rate = keys[0][0], round(rate)
        self._like = like
        if self._rate != rate:
            warn(f"WAV holds whole hertz, so {self.name} states {self._rate} Hz, not {rate:.12g}")

    def _begin(self) -> None:
        self._start = self.stream.tell() if self.stream.seekable() else None
        self.stream.write(self._header(None))

    def _finish(self) -> None:
        if self._start is not None:
            self._rewrite(self._start, self._header(self.length))

    def _header(self, count: int | None) -> bytes:
        """Of one size for any `count`: a JUNK chunk keeps the place of RF64's sizes."""
        width = self.sample_type.size
        byte_rate = min(self._rate * width, UNKNOWN)
        fields = _FMT.pack(self._encoding, 2, self._rate, byte_rate, width, 4 * width)
        if self._encoding == _FLOAT:
            frames = struct.pack("<I", min(count or 0, UNKNOWN))
            chunks = chunk(b"fmt ", fields + bytes(2)) + chunk(b"fact", frames)
        else:
            chunks = chunk(b"fmt ", fields)
        if auxi := make_auxi(self._like, (count or 0) / self._rate):
            chunks += chunk(b"auxi", auxi)
        length = len(b"WAVE" + chunks) + 3 * CHUNK.size + _DS64.size
        spare = _RESERVED - _DS64.size
        padding = bytes(spare + (_PLAIN_HEADER - length - spare) % width)
        data = (count or 0) * width
        total = length + len(padding) - CHUNK.size + data
        # SDR programs want the format first, and RF64 wants its sizes there.
        if total > _RIFF_LIMIT:
            kind, chunks = (
                b"RF64",
                chunk(b"ds64", _DS64.pack(total, data, count, 0) + padding) + chunks,
            )
        else:
            kind, chunks = b"RIFF", chunks + chunk(b"JUNK", bytes(_DS64.size) + padding)
        if count is None or kind == b"RF64":
            total = data = UNKNOWN
        return CHUNK.pack(kind, total) + b"WAVE" + chunks + CHUNK.pack(b"data", data)
