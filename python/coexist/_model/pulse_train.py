# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's samples."""

import math

import numpy as np

from .. import _checks
from .arrays import ComplexArray
from .radar import Radar
from .waveform import Waveform

# The least resolution of the band's edge, which gives tails of 512 samples.
_MIN_RESOLUTION = 256


class FramedSamples:
    """Any span of a signal made in fixed frames. A sample's bits do not depend on the span.

    Time is the last axis, and `rows` is the shape of the others.
    """

    def __init__(self, frame_len: int, rows: tuple[int, ...] = ()) -> None:
        self.frame_len, self._rows = frame_len, rows
        self._latest: list[tuple[int, ComplexArray]] = []

    def samples(self, start: int, count: int) -> ComplexArray:
        """`count` samples from sample `start`."""
        samples = np.empty((*self._rows, count), np.complex64)
        done = 0
        while done < count:
            index, offset = divmod(start + done, self.frame_len)
            piece = self._frame(index)[..., offset : offset + count - done]
            samples[..., done : done + piece.shape[-1]] = piece
            done += piece.shape[-1]
        return samples

    def _frame(self, index: int) -> ComplexArray:
        # Two are kept, since the spans that a filter reads overlap.
        if index not in dict(self._latest):
            self._latest = [*self._latest[-1:], (index, self._render(index * self.frame_len))]
        return dict(self._latest)[index]

    def _render(self, origin: int) -> ComplexArray:
        raise NotImplementedError


class PulseTrain(FramedSamples):
    """The samples of a radar's codes."""

    def __init__(self, radar: Radar) -> None:
        self.radar = radar
        # The band's edge is as sharp as a transform of one PRI can resolve.
        pri = math.ceil(radar.schedule.mean_interval)
        resolution = min(max(pri, _MIN_RESOLUTION), _checks.MAX_FFT_LEN)
        # Codes of one length give frames of one length.
        longest = max(map(len, radar.codes))
        self._waveforms = [
            Waveform(np.pad(code, (0, longest - len(code))), radar.subpulse, resolution)
            for code in radar.codes
        ]
        super().__init__(self._waveforms[0].frame_len)

    def _render(self, origin: int) -> ComplexArray:
        frame = np.zeros(self.frame_len, np.complex64)
        for code, pulse in enumerate(self._waveforms):
            span = origin, pulse.after, pulse.frame_len + pulse.before
            frame += pulse.render(*self.radar.arrivals(*span, code))
        return frame
