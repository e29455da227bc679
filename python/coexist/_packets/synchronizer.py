# SPDX-License-Identifier: GPL-3.0-or-later
"""Cleaned and received samples to one stream with a trigger on each frame."""

from dataclasses import dataclass

import numpy as np

from .._model.arrays import ComplexArray
from .chooser import CLEANED, choose
from .frame_format import FrameFormat
from .preambles import Preamble, PreambleMeter
from .repeats import RepeatSearch


@dataclass(frozen=True)
class Run:
    """Samples from input `start` on, to be derotated by `offset` carriers.

    A frame's first run has its SNR in dB and its channel.
    """

    start: int
    samples: ComplexArray
    offset: float
    is_frame: bool
    quality: tuple[float, ComplexArray] | None = None


class Synchronizer:
    """Passes the samples on in whole symbols of the latest frame.

    On finding a frame, it goes back and repeats from that frame's start. So it needs no samples
    after a frame's last, and a frame that follows another closely cannot disturb it. The runs,
    joined, do not depend on how the input is cut.

    Attributes:
        memory: The most by which a run starts before the samples that were passed in.
    """

    def __init__(self, frame: FrameFormat) -> None:
        self._format = frame
        self._search = search = RepeatSearch(frame.fft_len, frame.cp_len)
        self._meter = PreambleMeter(frame)
        measured = frame.data_carriers[np.isin(frame.data_carriers, self._meter.carriers)]
        self._data = np.searchsorted(self._meter.carriers, measured)
        self._bins = (measured + frame.fft_len // 2) % frame.fft_len
        # Samples from a likely start until it is known to be a frame's or not.
        self._lag = max(search.after, frame.preamble_len + frame.fft_len // 2)
        self._margin = -(-self._meter.reach // search.step) * search.step
        self._span = self._lag + self._margin
        self.memory = self._span + frame.symbol_len
        # The stream may start within a prefix, so the first place tried is before it.
        self._kept = np.zeros((2, 2 * self._margin), np.complex64)
        self._origin = self._free = -2 * self._margin
        self._sent = 0
        self._latest: Preamble | None = None
        self._header = 0

    def process(self, cleaned: ComplexArray, received: ComplexArray) -> list[Run]:
        """The output for more samples, of which the `cleaned` must be finite."""
        kept = self._kept.shape[1]
        streams = np.empty((2, kept + len(cleaned)), np.complex64)
        streams[:, :kept], streams[0, kept:], streams[1, kept:] = self._kept, cleaned, received
        step, origin = self._search.step, self._origin
        tried = max(0, (streams.shape[1] - self._span) // step + 1) * step
        # Bit for bit, which is quicker than by value.
        touched = not np.array_equal(*streams.view(np.uint64))
        runs = []
        for frame in self._find(streams if touched else streams[:1], tried):
            if origin + frame.found < self._free:
                continue
            runs.append(self._symbols(streams, frame.found + self._lag, touched))
            self._latest = frame
            self._sent = self._header = origin + frame.start + self._format.preamble_len
            start, quality = self._sent - len(frame.samples), self._meter.quality(frame)
            runs.append(Run(start, frame.samples, frame.offset, True, quality))
            # Any other start before the header's end can only be the same frame's.
            self._free = self._header + self._format.symbol_len
        runs.append(self._symbols(streams, streams.shape[1], touched))
        self._kept, self._origin = streams[:, tried:].copy(), origin + tried
        return [run for run in runs if len(run.samples)]

    def _find(self, streams: ComplexArray, tried: int) -> list[Preamble]:
        """The frames found at the `tried` samples that follow the margin."""
        if not tried:
            return []
        # A canceller may mistake the sync words of evenly spaced frames for part of a pulse.
        first = self._margin - self._search.before
        found = first + np.unique(np.hstack([self._search.find(row[first:]) for row in streams]))
        return self._meter.measure(streams, found[found < self._margin + tried])

    def _symbols(self, streams: ComplexArray, end: int, touched: bool) -> Run:
        """The whole symbols that are yet to be sent, up to `end` in `streams`."""
        frame, latest, start = self._format, self._latest, self._sent
        first = start - self._origin
        count = max(0, end - first) // frame.symbol_len
        self._sent += count * frame.symbol_len
        span = streams[:, first : first + count * frame.symbol_len]
        if latest is None or not touched or not count:
            return Run(start, span[CLEANED], latest.offset if latest else 0.0, False)
        sizes = np.full((count, 1), frame.payload_size)
        if start == self._header:
            sizes[0] = frame.header_size
        phasors = np.exp(
            -2j * np.pi * latest.total_offset * np.arange(frame.fft_len) / frame.fft_len
        )
        symbols = span.reshape(2, count, -1)
        expected = sizes * abs(latest.channel[self._data])
        chosen = choose(symbols, phasors, self._bins, expected)
        return Run(start, chosen.ravel(), latest.offset, False)
