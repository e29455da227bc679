# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes that hold nothing but samples."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .base import Recording, StoredRecording, open_input
from .errors import RecordingError, warn
from .names import hints_of
from .plausible import why_not_iq
from .riff import WAV_START
from .samples import Samples, SampleType
from .sdriq import is_sdriq

_HEADERS = {
    "wav": WAV_START,
    "npy": re.compile(rb"\x93NUMPY"),
    "mat": re.compile(rb"MATLAB \d\.\d MAT-file"),
}
_PACKED = re.compile(
    rb"PK\x03\x04.\x00|\xfd7zXZ\x00|BZh[1-9]1AY&SY|\x1f\x8b\x08[\x00\x08].{4}[\x00\x02\x04][\x00\x03\x0b\xff]",
    re.DOTALL,
)


def container_of(path: Path) -> str | None:
    """The format that a file's first bytes show. Compressed files are refused."""
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        start = stream.read(32)
    if _PACKED.match(start):
        raise RecordingError(f"{path} is compressed; unpack it first")
    found = (name for name, header in _HEADERS.items() if header.match(start))
    return "sdriq" if is_sdriq(start) else next(found, None)


class _RawRecording(StoredRecording):
    guessed = True

    def _pieces(self, size: int) -> Iterator[Samples]:
        checked = False
        for piece in super()._pieces(size):
            if not checked and len(nonzero := np.flatnonzero(piece.view(np.uint64))[:1]):
                checked = True
                if cause := why_not_iq(piece[nonzero[0] :], self.sample_type, self.guessed):
                    kind = self.sample_type.name.removesuffix("_le")
                    warn(
                        f"the values in {self.name} are not like IQ as {kind}: {cause};"
                        " check --format"
                    )
            yield piece


def open_raw(path: Path | None, sample_type: SampleType, guessed: bool) -> Recording:
    """The type is `guessed` unless the file's name gives it."""
    if path is None:
        return _RawRecording("standard input", open_input(None), sample_type)
    # A header would be read as signal, and what follows it as the wrong type.
    if kind := container_of(path):
        raise RecordingError(f"{path} is a .{kind} file, not raw samples; give --format {kind}")
    hints = hints_of(path)
    files = [path, hints.note] if hints.note else [path]
    recording = _RawRecording(
        str(path), open_input(path), sample_type, rate=hints.rate, files=files
    )
    recording.guessed, recording.rate_binds = guessed, hints.binding
    recording.describe_start(frequency=hints.frequency)
    return recording
