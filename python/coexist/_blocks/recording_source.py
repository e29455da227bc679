# SPDX-License-Identifier: GPL-3.0-or-later
"""Replay a recording with its tags."""

import os
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _checks
from .._recordings import Recording, Tag, open_recording
from .base import BATCH_BYTES, WORK_DONE, Block
from .buffers import Buffers
from .radar_reports import count_value

_BATCH = BATCH_BYTES // np.dtype(np.complex64).itemsize


def _to_pmt(tag: Tag) -> Any:
    if tag.key == "rx_time":
        whole, fraction = tag.value
        return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
    if type(tag.value) is int:
        return count_value(tag.value)
    return pmt.to_pmt(tag.value)


class recording_source(Block):
    """Send the samples of a recording, in any format that ``coexist clean`` reads.

    The recording's tags come out on their samples, with ``rx_rate`` on the first if the rate is
    known. Samples go out as fast as they are taken.

    Args:
        path: The recording, or ``"-"`` for standard input.
        format: As for ``--format``. With None, the file's name and contents give it.
        samp_rate: For a recording that holds no rate. One that contradicts it is an error.
        repeat: Start again at the end, tags included.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,  # noqa: A002
        samp_rate: float | None = None,
        repeat: bool = False,
    ) -> None:
        self._rate = None if samp_rate is None else _checks.positive("samp_rate", samp_rate)
        self._repeat = _checks.flag("repeat", repeat)
        self._path, self._format = os.fspath(path), format or None
        if not self._path:
            raise ValueError("path must name a recording")
        # Opened now, so that a bad file is refused before the flowgraph starts.
        recording = self._open()
        if self._repeat and not (self._path != "-" and all(map(os.path.isfile, recording.files))):
            recording.close()
            raise ValueError("repeat must be False for a pipe, which can be read only once")
        super().__init__(None, [np.complex64])
        self._known_rate = recording.rate
        self._batches = self._read(recording)
        self._samples: NDArray[np.complex64] = np.empty(0, np.complex64)
        self._tags: deque[Tag] = deque()
        # The next sample's place in the recording. nitems_written starts again after unlock().
        self._position = 0

    def samp_rate(self) -> float | None:
        """The rate of the recording, or None if it has none and none was given."""
        return self._known_rate

    def _open(self) -> Recording:
        return open_recording(self._path, format=self._format, rate=self._rate, need_rate=False)

    def _read(self, recording: Recording) -> Iterator[NDArray[np.complex64]]:
        while True:
            with recording:
                tags = sorted(recording.tags, key=lambda tag: tag.offset)
                if recording.rate and not any(t.key == "rx_rate" and not t.offset for t in tags):
                    tags.insert(0, Tag(0, "rx_rate", float(recording.rate)))
                self._tags, self._position = deque(tags), 0
                yield from recording.blocks(_BATCH)
            if not (self._repeat and self._position):
                return
            recording = self._open()

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Send more of the current batch."""
        if not len(self._samples):
            batch = next(self._batches, None)
            if batch is None:
                return WORK_DONE
            self._samples = batch
        count = min(len(self._samples), len(output_items[0]))
        output_items[0][:count] = self._samples[:count]
        self._samples = self._samples[count:]
        while self._tags and self._tags[0].offset < self._position + count:
            tag = self._tags.popleft()
            item = self.nitems_written(0) + tag.offset - self._position
            self.add_item_tag(0, item, pmt.intern(tag.key), _to_pmt(tag))
        self._position += count
        return count
