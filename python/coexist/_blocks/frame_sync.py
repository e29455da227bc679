# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that stands in for ``digital.ofdm_sync_sc_cfb`` inside ``ofdm_rx``."""

from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np
from gnuradio import gr

from .._model.arrays import ComplexArray
from .._packets.frame_format import FrameFormat
from .._packets.synchronizer import Run, Synchronizer
from .base import BatchedBlock, Buffers


class FrameSync(BatchedBlock):
    """Cleaned and received samples to a `Synchronizer`'s samples, carrier offsets and triggers.

    The received samples' tags stay on them, but for those with a key in `dropped_keys`.
    """

    def __init__(self, frame: FrameFormat, dropped_keys: Collection[str]) -> None:
        super().__init__([np.complex64] * 2, [np.complex64, np.float32, np.uint8])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._synchronizer = Synchronizer(frame)
        self._dropped_keys = dropped_keys
        self._runs: deque[Run] = deque()
        self._tags: list[tuple[int, Any]] = []
        self._taken = 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Runs that wait for room need no input."""
        return [0 if self._runs else 1] * ninputs

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Write the runs that wait, after making more if there are none."""
        if not self._runs:
            count = min(self._batch_limit(), *map(len, input_items))
            with self._timed(count):
                self._take(*(samples[:count] for samples in input_items))
        samples, offsets, triggers = output_items
        done = 0
        while self._runs and done < len(samples):
            run = self._runs.popleft()
            count = min(len(run.samples), len(samples) - done)
            span = slice(done, done + count)
            samples[span], offsets[span], triggers[span] = run.samples[:count], run.offset, 0
            triggers[done] = run.is_frame
            if self._tags:
                self._copy_tags(run.start, count, self.nitems_written(0) + done)
            if count < len(run.samples):
                self._runs.appendleft(
                    Run(run.start + count, run.samples[count:], run.offset, False)
                )
            done += count
        return done

    def _take(self, cleaned: ComplexArray, samples: ComplexArray) -> None:
        first, oldest = self.nitems_read(1), self._taken - self._synchronizer.memory
        self._tags = [(at, tag) for at, tag in self._tags if at >= oldest] + [
            (tag.offset - first + self._taken, tag)
            for tag in self.get_tags_in_range(1, first, first + len(samples))
            if str(tag.key) not in self._dropped_keys
        ]
        self._runs.extend(self._synchronizer.process(cleaned, samples))
        self._taken += len(samples)
        self.consume_each(len(samples))

    def _copy_tags(self, start: int, count: int, item: int) -> None:
        for at, tag in self._tags:
            if start <= at < start + count:
                self.add_item_tag(0, item + at - start, tag.key, tag.value, tag.srcid)
