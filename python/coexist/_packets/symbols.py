# SPDX-License-Identifier: GPL-3.0-or-later
"""Cut a frame's samples into FFT windows, without their carrier offset."""

import numpy as np

from .._model.arrays import ComplexArray
from .chooser import RECEIVED, choose
from .frame_format import HEADER_SYMBOLS, FrameFormat
from .preambles import Preamble, PreambleMeter


class SymbolReader:
    """Takes whole symbols of the streams, of which the plain path reads only the received."""

    def __init__(self, frame: FrameFormat, meter: PreambleMeter) -> None:
        self.format, self.quality = frame, meter.quality
        measured = frame.data_carriers[np.isin(frame.data_carriers, meter.carriers)]
        self._data = np.searchsorted(meter.carriers, measured)
        self._bins = (measured + frame.fft_len // 2) % frame.fft_len

    def header(self, preamble: Preamble, streams: ComplexArray, cancelled: bool) -> ComplexArray:
        """The windows of the sync words and the header, from the header's samples."""
        samples = self._samples(preamble, streams, cancelled, self.format.header_size)
        return self.format.windows(np.concatenate([preamble.samples, samples]), preamble.offset, 0)

    def payload(self, preamble: Preamble, streams: ComplexArray, cancelled: bool) -> ComplexArray:
        """The windows of a payload."""
        samples = self._samples(preamble, streams, cancelled, self.format.payload_size)
        return self.format.windows(samples, preamble.offset, HEADER_SYMBOLS)

    def _samples(
        self, preamble: Preamble, streams: ComplexArray, cancelled: bool, size: float
    ) -> ComplexArray:
        if not cancelled:
            return streams[RECEIVED]
        fft_len = self.format.fft_len
        phasors = np.exp(-2j * np.pi * preamble.total_offset * np.arange(fft_len) / fft_len)
        symbols = streams.reshape(2, -1, self.format.symbol_len)
        sizes = size * abs(preamble.channel[self._data])
        return choose(symbols, phasors, self._bins, sizes).ravel()
