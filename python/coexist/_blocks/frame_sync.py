# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that finds the frames inside ``ofdm_rx``, and cuts them into FFT windows."""

from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._model.arrays import ComplexArray
from .._packets.frame_format import HEADER_SYMBOLS, FrameFormat
from .._packets.synchronizer import Run, Synchronizer
from .base import WORK_CALLED_PRODUCE, BatchedBlock
from .buffers import Buffers

START_KEY = pmt.intern("coexist_frame_start")
SNR_KEY, CSI_KEY = pmt.intern("snr"), pmt.intern("csi")
SYMBOLS, HEADERS, OFFSETS, TRIGGERS = range(4)


class FrameSync(BatchedBlock):
    """Cleaned and received samples to a `Synchronizer`'s symbols, without their carrier offset.

    Port `SYMBOLS` has them all, with `START_KEY`, `SNR_KEY` and `CSI_KEY` on a frame's first, and
    the received samples' tags but for those with a key in `dropped_keys`. Port `HEADERS` repeats
    each frame's first three.
    With `debug`, two more give the carrier offset and a trigger for each sample.
    """

    def __init__(self, frame: FrameFormat, dropped_keys: Collection[str], debug: bool) -> None:
        ports: list[Any] = [(np.complex64, frame.fft_len)] * 2
        if debug:
            ports += [(np.float32, frame.symbol_len), (np.uint8, frame.symbol_len)]
        super().__init__([np.complex64] * 2, ports, frame.symbol_len)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._format = frame
        self._synchronizer = Synchronizer(frame)
        self._dropped_keys = dropped_keys
        self._runs: deque[Run] = deque()
        self._tags: list[tuple[int, Any]] = []
        self._taken = 0
        # Symbols since the latest frame's start. Those before the first frame are no header.
        self._place = HEADER_SYMBOLS

    def start(self) -> bool:
        """The buffers are new, so the rest of a header that was begun would be out of step."""
        self._place = max(self._place, HEADER_SYMBOLS)
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Runs that wait for room need no input."""
        return [0 if self._runs else 1] * ninputs

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Write the runs that wait, after making more if there are none."""
        if not self._runs:
            batch = self._batch_limit()
            count = min(batch * self._format.symbol_len, *map(len, input_items))
            taken = (samples[:count] for samples in input_items)
            self._pace.run(-(-count // self._format.symbol_len), self._take, *taken)
        symbols, headers = output_items[SYMBOLS], output_items[HEADERS]
        done = repeated = 0
        while self._runs and done < len(symbols):
            run = self._next_run(len(symbols) - done)
            if run.is_frame:
                self._place = 0
            rows = symbols[done:][: len(run.samples) // self._format.symbol_len]
            self._format.windows(run.samples, run.offset, self._place, out=rows)
            header = rows[: max(HEADER_SYMBOLS - self._place, 0)]
            headers[repeated : repeated + len(header)] = header
            self._annotate(run, done, output_items)
            self._place += len(rows)
            done, repeated = done + len(rows), repeated + len(header)
        for port in range(len(output_items)):
            self.produce(port, repeated if port == HEADERS else done)
        return WORK_CALLED_PRODUCE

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

    def _next_run(self, most_symbols: int) -> Run:
        run, count = self._runs.popleft(), most_symbols * self._format.symbol_len
        if count >= len(run.samples):
            return run
        self._runs.appendleft(Run(run.start + count, run.samples[count:], run.offset, False))
        return Run(run.start, run.samples[:count], run.offset, run.is_frame, run.quality)

    def _annotate(self, run: Run, row: int, output_items: Buffers) -> None:
        """Write the tags and the debugging outputs of a run that starts at `row`."""
        item, length = self.nitems_written(SYMBOLS) + row, self._format.symbol_len
        if run.is_frame:
            self.add_item_tag(SYMBOLS, item, START_KEY, pmt.PMT_T)
        if run.quality is not None:
            snr_db, channel = run.quality
            self.add_item_tag(SYMBOLS, item, SNR_KEY, pmt.from_double(snr_db))
            self.add_item_tag(
                SYMBOLS, item, CSI_KEY, pmt.init_c32vector(len(channel), channel.tolist())
            )
        for at, tag in self._tags:
            if 0 <= at - run.start < len(run.samples):
                place = item + (at - run.start) // length
                self.add_item_tag(SYMBOLS, place, tag.key, tag.value, tag.srcid)
        if len(output_items) > OFFSETS:
            rows = slice(row, row + len(run.samples) // length)
            output_items[OFFSETS][rows], output_items[TRIGGERS][rows] = run.offset, 0
            output_items[TRIGGERS][row, 0] = run.is_frame
