# SPDX-License-Identifier: GPL-3.0-or-later
"""Antennas as the rows or the columns of a stored array."""

from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .base import StoredRecording
from .errors import RecordingError
from .samples import SampleType


class Layout(NamedTuple):
    """It is `planar` if each antenna is stored whole before the next, and else interleaved."""

    antennas: int
    length: int
    planar: bool


def long_axes(shape: tuple[int, ...]) -> list[int]:
    """The dimensions other than 1."""
    return [each for each in shape if each != 1]


def layout_of(name: str, shape: tuple[int, ...], column_major: bool) -> Layout:
    """The shorter of at most two long axes is the antennas."""
    axes = long_axes(shape)
    if len(axes) < 2:
        return Layout(1, max(axes, default=1), False)
    slow, fast = reversed(axes) if column_major else axes
    if slow == fast:
        raise RecordingError(
            f"{name} is square, {slow} by {fast}, so either axis may be its antennas;"
            " save more samples than antennas, or a file for each antenna"
        )
    return Layout(min(axes), max(axes), slow < fast)


class _PlanarRecording(StoredRecording):
    """Its span is the first antenna's, and each of the others lies `stride` bytes further on."""

    stride: int

    def _read(self, position: int, done: int, count: int) -> bytes:
        width = self.sample_type.size
        rows = np.empty((count, self._channels), f"V{width}")
        for index in range(self._channels):
            data = self._bytes_at(position + index * self.stride + done * width, count * width)
            rows[:, index] = np.frombuffer(data, rows.dtype)
        return rows.tobytes()


def stored_matrix(
    name: str,
    stream: BinaryIO,
    sample_type: SampleType,
    layout: Layout,
    missing: int = 0,
    **details: Any,
) -> StoredRecording:
    """The array that starts where the stream stands, and lacks its last `missing` values."""
    lost = missing if layout.planar else -(-missing // layout.antennas)
    spans = [(stream.tell(), max(layout.length - lost, 0))]
    if not layout.planar:
        return StoredRecording(name, stream, sample_type, spans, layout.antennas, **details)
    recording = _PlanarRecording(name, stream, sample_type, spans, layout.antennas, **details)
    recording.stride = layout.length * sample_type.size
    return recording
