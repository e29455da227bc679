# SPDX-License-Identifier: GPL-3.0-or-later
"""Check a likely start against the sync words, and measure its timing, offset and channel.

Only the words' own carriers are read, at the offset found. That rejects what a pulse leaves at the
band's edge, as a low-pass would if it could follow the offset.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .frame_format import FrameFormat
from .repeats import threshold
from .smoothing import ChannelSmoother

# The cost of a path at the prefix's edge, in samples outside it: enough to centre a short channel.
CENTRING = 0.25
# A higher threshold than the search's, since a false start within a frame loses that frame.
MATCH_EVIDENCE = 13.0
# The received samples replace the cleaned ones only if they match too well to hold a radar.
CLEAR_MATCH = 0.7


@dataclass(frozen=True)
class Preamble:
    """What the sync words tell of a frame.

    Attributes:
        found: The likely start that led to it.
        start: Its first sample, chosen so that each FFT window holds one symbol.
        total_offset: The carrier offset, in carriers.
        offset: That, less the even number which is left for the stock channel estimator to find.
        channel: On the meter's `carriers`, for a transform that is not normalised.
        noise_var: On each of them.
        samples: Two symbols to go before the header: the first word as it came, and the reference
            word as it would come through `channel`.
    """

    found: int
    start: int
    total_offset: float
    offset: float
    channel: ComplexArray
    noise_var: float
    samples: ComplexArray


class PreambleMeter:
    """Reads up to `reach` samples before a likely start, and as many after its sync words."""

    def __init__(self, frame: FrameFormat) -> None:
        words, cp_len, self._reference = frame.words, frame.cp_len, frame.reference
        self._count, self._size = count, size = words.shape
        self._cp_len, self._symbol = cp_len, size + cp_len
        self._words, self._payload_power = words, frame.payload_size**2
        self._first = np.flatnonzero(words[0] * words[-1])
        self.carriers = np.flatnonzero(words[-1])
        self._parity = (self._first[0] - size // 2) % 2
        self._weights = np.sum(abs(words[:, self.carriers]) ** 2, axis=0)
        self._smoother = ChannelSmoother(self.carriers, self._weights, size, cp_len)
        self._empty = self.carriers[words[0, self.carriers] == 0]
        self._threshold = threshold(len(self._first), MATCH_EVIDENCE)
        # The stock estimator tries the even shifts that keep every carrier in the band.
        self._wanted = np.flatnonzero(frame.reference)
        stock = self._left = -(self._wanted[0] // 2 * 2), (size - 1 - self._wanted[-1]) // 2 * 2
        self._shifts = np.arange(stock[0] - 2, stock[1] + 3, 2)
        # One word on every other carrier cannot tell a delay from one half a symbol longer.
        self._moves = np.arange(-count * size // 4 + 1, count * size // 4)
        self.reach = size // 2 + cp_len
        from_centre = abs((np.arange(size) - cp_len / 2 + size / 2) % size - size / 2)
        cost = np.maximum(from_centre - cp_len / 2, 0)
        cost += CENTRING * np.minimum(2 * from_centre / max(cp_len, 1), 1) ** 2
        if count == 1:
            cost = np.minimum(cost, np.roll(cost, size // 2))
        self._cost = np.fft.rfft(cost).conj()
        self._taper = np.hanning(len(self.carriers) + 2)[1:-1]

    def measure(self, streams: ComplexArray, found: NDArray[np.intp]) -> list[Preamble]:
        """The frames among the likely starts, from cleaned samples and optionally received ones."""
        if not len(found):
            return []
        samples, each = streams.ravel(), np.arange(len(found))
        rows = streams.shape[1] * np.arange(len(streams))
        tries = (rows[:, None] + found).ravel()
        offsets = self._fraction(samples, tries)
        shifts, match = self._match(self._spectra(samples, tries - self._cp_len // 2, offsets))
        match[len(found) :] *= match[len(found) :] > CLEAR_MATCH
        best = each + len(found) * match.reshape(len(streams), -1).argmax(axis=0)
        real = match[best] > self._threshold
        if not real.any():
            return []
        found, best = found[real], best[real]
        shifts, offsets = shifts[best], offsets[best] + shifts[best]
        starts = tries[best] - self._cp_len // 2
        starts += self._move(self._spectra(samples, starts, offsets))
        offsets += self._drift(self._spectra(samples, starts, offsets))
        spectra = self._spectra(samples, starts, offsets)
        channels, noise_vars = self._channels(spectra)
        times = np.arange(2 * self._symbol) % (self._count * self._symbol)
        preambles = samples[starts[:, None] + times]
        preambles[:, -self._size :] = self._rebuilt(channels, offsets)
        fine = offsets - np.clip(shifts, *self._left)
        columns = found, starts - tries[best] + found, offsets, fine
        frames = zip(
            *(column.tolist() for column in columns),
            channels,
            noise_vars.tolist(),
            preambles,
            strict=True,
        )
        return [
            Preamble(*frame) for frame, ok in zip(frames, _finite(preambles), strict=True) if ok
        ]

    def quality(self, preamble: Preamble) -> tuple[float, ComplexArray]:
        """The SNR in dB on a payload's carrier, and the whole channel for a unitary transform."""
        channel = np.zeros(self._size, complex)
        channel[self.carriers] = preamble.channel
        power = float(np.vdot(channel, channel).real) * self._payload_power / len(self.carriers)
        known = power > 0 and preamble.noise_var > 0
        snr_db = 10 * math.log10(power / preamble.noise_var) if known else math.nan
        return snr_db, channel / self._size**0.5

    def _fraction(self, samples: ComplexArray, starts: NDArray[np.intp]) -> RealArray:
        """The carrier offset modulo 2, from the phase between the first word's halves."""
        word, half = samples[starts[:, None] + np.arange(self._symbol)], self._size // 2
        repeats = np.sum(word[:, half:] * word[:, :-half].conj(), axis=1, dtype=complex)
        return np.angle(repeats * (-1) ** self._parity) / np.pi

    def _times(self) -> NDArray[np.intp]:
        """A row of sample numbers for each word's FFT window."""
        return self._symbol * np.arange(self._count)[:, None] + np.arange(
            self._cp_len, self._symbol
        )

    def _phasors(self, offsets: RealArray) -> ComplexArray:
        return np.exp(2j * np.pi / self._size * offsets[:, None, None] * self._times())

    def _spectra(
        self, samples: ComplexArray, starts: NDArray[np.intp], offsets: RealArray
    ) -> ComplexArray:
        windows = samples[starts[:, None, None] + self._times()] * self._phasors(-offsets)
        return np.fft.fftshift(np.fft.fft(windows), axes=-1)

    def _match(self, spectra: ComplexArray) -> tuple[NDArray[np.intp], RealArray]:
        """Each row's best even shift, and its squared correlation with the words."""
        known = self._words[:, self._first]
        # Differential detection cancels the channel: between two words on one carrier, or with one
        # word between carriers two apart.
        if self._count == 2:
            pairs, signs = spectra[:, 1] * spectra[:, 0].conj(), known[0] * known[1].conj()
        else:
            pairs = np.roll(spectra[:, 0], -2, axis=1) * spectra[:, 0].conj()
            signs = known[0] * np.roll(self._words[0], -2)[self._first].conj()
        # Phases alone, so that no strong carrier can dominate.
        pairs, signs = np.nan_to_num(pairs / abs(pairs)), np.nan_to_num(signs / abs(signs))
        pattern = np.zeros(self._size, complex)
        pattern[self._first] = signs.conj() / len(signs)
        sums = np.fft.ifft(np.fft.fft(pairs) * np.fft.fft(pattern).conj())
        match = abs(sums[:, self._shifts % self._size]) ** 2
        return self._shifts[match.argmax(axis=1)], match.max(axis=1)

    def _move(self, spectra: ComplexArray) -> NDArray[np.intp]:
        """The change of start that leaves the least of each channel outside the prefix."""
        channel = spectra[:, -1, self.carriers] / self._words[-1, self.carriers]
        tapered = np.zeros((len(spectra), self._size), complex)
        tapered[:, self.carriers] = channel * self._taper
        costs = np.fft.irfft(np.fft.rfft(abs(np.fft.ifft(tapered)) ** 2) * self._cost)
        return self._moves[costs[:, self._moves].argmin(axis=1)]

    def _drift(self, spectra: ComplexArray) -> RealArray:
        """The offset that is left, from the channel's phase change between two words."""
        channels = spectra * self._words.conj()
        phase = np.angle(np.sum(channels[:, -1] * channels[:, 0].conj(), axis=1))
        return phase / (2 * np.pi) * self._size / self._symbol

    def _channels(self, spectra: ComplexArray) -> tuple[ComplexArray, RealArray]:
        channels = np.sum(spectra * self._words.conj(), axis=1)[:, self.carriers] / self._weights
        noise_vars = np.sum(abs(spectra[:, 0, self._empty]) ** 2, axis=1) / max(len(self._empty), 1)
        return self._smoother.smooth(channels, noise_vars), noise_vars

    def _rebuilt(self, channels: ComplexArray, offsets: RealArray) -> ComplexArray:
        """The window of a reference word in which the stock estimator will find these channels."""
        if self._count == 1:
            # Without the delay at which the timing has put it, a channel is smooth.
            ramp = np.exp(-1j * np.pi * self._cp_len / self._size * np.arange(self._size))
            smooth = channels / ramp[self.carriers]
            filled = [np.interp(self._wanted, self.carriers, row) for row in smooth]
            channels = np.array(filled) * ramp[self._wanted]
        word = np.zeros((len(channels), self._size), complex)
        word[:, self._wanted] = channels * self._reference[self._wanted]
        return np.fft.ifft(np.fft.ifftshift(word, axes=-1)) * self._phasors(offsets)[:, -1]


def _finite(rows: ComplexArray) -> list[bool]:
    return np.isfinite(rows).all(axis=1).tolist()
