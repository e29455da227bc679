# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes that hold nothing but samples."""

from pathlib import Path

from .base import Recording, StoredRecording, Tag, open_input
from .rates import gqrx_fields
from .samples import SampleType


def open_raw(path: Path | None, sample_type: SampleType) -> Recording:
    if path is None:
        return StoredRecording("standard input", open_input(None), sample_type)
    fields = gqrx_fields(path.name)
    recording = StoredRecording(str(path), open_input(path), sample_type, files=[path])
    if fields:
        frequency, recording.rate = fields
        recording.metadata["captures"] = [{"core:sample_start": 0, "core:frequency": frequency}]
        recording.tags = [Tag(0, "rx_rate", recording.rate), Tag(0, "rx_freq", frequency)]
    return recording
