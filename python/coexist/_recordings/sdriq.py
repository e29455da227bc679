# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq: 32 bytes of header, and then samples of 16 bits, or of 24 bits in 32."""

import struct
import zlib
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta, timezone
from pathlib import Path

from .base import Recording, StoredRecording, empty, open_input
from .errors import RecordingError
from .samples import SAMPLE_TYPES, SampleType

# The rate, the frequency, the time, the bits, a filler and a CRC of the rest.
_HEADER = struct.Struct("<IQQIII")
_TYPES = {16: SAMPLE_TYPES["ci16_le"], 24: SampleType("ci24_le", "<i4", 2.0**23)}
# Older versions count seconds, and later ones milliseconds. As seconds, this is the year 5138.
_MILLISECONDS = 10**11
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def is_sdriq(start: bytes) -> bool:
    if len(start) < _HEADER.size:
        return False
    *_, bits, _, check = _HEADER.unpack_from(start)
    return bits in _TYPES and check == zlib.crc32(start[: _HEADER.size - 4])


def open_sdriq(path: Path | None) -> Recording:
    name = str(path or "standard input")
    with ExitStack() as stack:
        stream = stack.enter_context(open_input(path))
        if not (header := stream.read(_HEADER.size)):
            raise empty(name)
        if not is_sdriq(header):
            raise RecordingError(
                f"{name} has no valid SDRangel header; to read all its bytes as samples, give"
                " --format ci16 (or ci32) and --rate"
            )
        stack.pop_all()
    rate, frequency, stamp, bits, _, _ = _HEADER.unpack(header)
    files, time = [path] if path else [], None
    recording = StoredRecording(name, stream, _TYPES[bits], rate=float(rate) or None, files=files)
    with suppress(OverflowError):
        time = _EPOCH + timedelta(milliseconds=stamp * (1 if stamp > _MILLISECONDS else 1000))
    recording.describe_start(frequency=float(frequency) or None, time=time if stamp else None)
    return recording
