# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes that hold nothing but samples."""

import re
from pathlib import Path

from .base import Recording, StoredRecording, Tag, open_input
from .errors import RecordingError
from .rates import gqrx_fields
from .samples import SampleType

_HEADERS = {
    ".wav": re.compile(rb"(RIFF|RF64)....WAVE", re.DOTALL),
    ".npy": re.compile(rb"\x93NUMPY"),
}


def _refuse_header(path: Path) -> None:
    """A header would be read as signal, and what follows it as the wrong type."""
    if not path.is_file():
        return
    with path.open("rb") as stream:
        start = stream.read(12)
    for extension, header in _HEADERS.items():
        if header.match(start):
            raise RecordingError(
                f"{path} is a {extension} file, not raw samples; give --format {extension[1:]}"
            )


def open_raw(path: Path | None, sample_type: SampleType) -> Recording:
    if path is None:
        return StoredRecording("standard input", open_input(None), sample_type)
    _refuse_header(path)
    fields = gqrx_fields(path.name)
    recording = StoredRecording(str(path), open_input(path), sample_type, files=[path])
    if fields:
        frequency, recording.rate = fields
        recording.metadata["captures"] = [{"core:sample_start": 0, "core:frequency": frequency}]
        recording.tags = [Tag(0, "rx_rate", recording.rate), Tag(0, "rx_freq", frequency)]
    return recording
