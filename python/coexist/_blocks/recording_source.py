# SPDX-License-Identifier: GPL-3.0-or-later
"""Replay a recording with its tags."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _checks
from .._antennas.recording import Lanes, check_antennas
from .._recordings import Recording, Tag, open_recording
from .._recordings.dispatch import FilePath, path_list
from .._recordings.serialized_pmt import Pair
from .base import BATCH_BYTES, WORK_DONE, Block
from .buffers import Buffers
from .radar_reports import count_value, vector_value

_BATCH = BATCH_BYTES // np.dtype(np.complex64).itemsize


def _to_pmt(value: Any) -> Any:
    """``pmt.to_pmt`` fails on large integers, and on whatever holds one."""
    if type(value) is int:
        return count_value(value)
    if isinstance(value, Pair):
        return pmt.cons(*map(_to_pmt, value))
    if isinstance(value, tuple):
        return pmt.to_tuple(_to_pmt(list(value)))
    if isinstance(value, list):
        return vector_value([_to_pmt(item) for item in value])
    if isinstance(value, dict):
        found = pmt.make_dict()
        for key, item in value.items():
            found = pmt.dict_add(found, pmt.intern(key), _to_pmt(item))
        return found
    if isinstance(value, np.ndarray):
        kind = value.dtype.kind.replace("i", "s")
        bits = 8 * value.real.itemsize
        return getattr(pmt, f"init_{kind}{bits}vector")(len(value), value.tolist())
    return pmt.to_pmt(value)


def _tag_value(tag: Tag) -> Any:
    if tag.key != "rx_time":
        return _to_pmt(tag.value)
    # UHD's seconds are unsigned, and cannot hold a date before 1970.
    whole, fraction = tag.value
    return pmt.make_tuple(
        (pmt.from_uint64 if whole >= 0 else pmt.from_long)(whole), pmt.from_double(fraction)
    )


class recording_source(Block):
    """Send the samples of a recording, in any format that ``coexist clean`` reads.

    The recording's tags come out on their samples, with ``rx_rate`` on the first if the rate is
    known. Samples go out as fast as they are taken.

    Args:
        path: The recording, ``"-"`` for standard input, or a list with a file for each antenna.
        format: As for ``--format``. With None, the file's name and contents give it.
        samp_rate: For a recording that holds no rate. One that contradicts it is an error.
        repeat: Start again at the end, tags included.
        force_rate: Let `samp_rate` take the place of a wrong rate in the recording.
        sample_type: Such as ``"ci8"``, in place of a wrong type in the recording's header.
        variable: The complex vector or matrix to read from a ``.mat`` file.
        swap_iq: Exchange I and Q, which mirrors the spectrum.
        antenna: Send only this one of the recording's antennas, counted from 0.
        outputs: With 1, several antennas are combined as by `antenna_combiner`. With their
            number, or None, each goes to its own port with all the tags.
    """

    def __init__(
        self,
        path: FilePath | Sequence[FilePath],
        format: str | None = None,  # noqa: A002
        samp_rate: float | None = None,
        repeat: bool = False,
        *,
        force_rate: bool = False,
        sample_type: str | None = None,
        variable: str | None = None,
        swap_iq: bool = False,
        antenna: int | None = None,
        outputs: int | None = 1,
    ) -> None:
        self._rate = None if samp_rate is None else _checks.positive("samp_rate", samp_rate)
        self._repeat = _checks.flag("repeat", repeat)
        self._force_rate = _checks.flag("force_rate", force_rate)
        self._swap_iq = _checks.flag("swap_iq", swap_iq)
        self._sample_type, self._variable = sample_type, variable
        self._antenna = None if antenna is None else _checks.integer("antenna", antenna, 0)
        self._asked = None if outputs is None else _checks.integer("outputs", outputs, 1)
        if antenna is not None and self._asked not in (1, None):
            raise ValueError(f"with an antenna chosen, outputs must be 1, not {outputs}")
        self._paths, self._format = path_list(path), format or None
        if not all(os.fspath(each) for each in self._paths):
            raise ValueError("path must name a recording")
        # Opened now, so that a bad file is refused before the flowgraph starts.
        recording = self._open()
        if self._repeat and not recording.rereadable():
            recording.close()
            raise ValueError("repeat must be False for a pipe, which can be read only once")
        self._ports = self._asked or recording.antennas
        super().__init__(None, [np.complex64] * self._ports)
        self._first_pass = recording
        self._batches = self._read(recording)
        self._samples: NDArray[np.complex64] = np.empty((self._ports, 0), np.complex64)
        self._tags: deque[Tag] = deque()
        # The next sample's place in the recording. nitems_written starts again after unlock().
        self._position = 0

    def samp_rate(self) -> float | None:
        """The rate of the recording, or None if it has none and none was given."""
        return self._first_pass.rate

    def outputs(self) -> int:
        """How many ports it has."""
        return self._ports

    def misread(self) -> bool:
        """Whether the samples read so far showed their type to be wrong, which was warned of."""
        return self._first_pass.misread

    def _open(self) -> Recording:
        recording = open_recording(
            self._paths,
            format=self._format,
            rate=self._rate,
            need_rate=False,
            force_rate=self._force_rate,
            sample_type=self._sample_type,
            variable=self._variable,
            swap_iq=self._swap_iq,
            antenna=self._antenna,
        )
        with ExitStack() as refused:
            refused.enter_context(recording)
            if self._asked == 1:
                check_antennas(recording)
            elif self._asked not in (None, recording.antennas):
                raise ValueError(
                    f"outputs must be 1 or the number of antennas, which is {recording.antennas}"
                    f" in {recording.name}, not {self._asked}"
                )
            refused.pop_all()
        return recording

    def _read(self, recording: Recording) -> Iterator[NDArray[np.complex64]]:
        while True:
            with recording:
                self._tags, self._position = deque(recording.stream_tags()), 0
                if self._ports > 1:
                    yield from recording.blocks(_BATCH)
                else:
                    yield from map(np.atleast_2d, Lanes(recording).output(_BATCH))
            if not (self._repeat and self._position):
                return
            recording = self._open()

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Send more of the current batch."""
        if not self._samples.size:
            batch = next(self._batches, None)
            if batch is None:
                return WORK_DONE
            self._samples = batch
        count = min(self._samples.shape[1], len(output_items[0]))
        for output, row in zip(output_items, self._samples, strict=True):
            output[:count] = row[:count]
        self._samples = self._samples[:, count:]
        while self._tags and self._tags[0].offset < self._position + count:
            tag = self._tags.popleft()
            item = self.nitems_written(0) + tag.offset - self._position
            for port in range(self._ports):
                self.add_item_tag(port, item, pmt.intern(tag.key), _tag_value(tag))
        self._position += count
        return count
