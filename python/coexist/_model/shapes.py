# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulses in continuous time, known by their spectra, so that any receiver can sample them.

A shape starts at time 0 and lasts `duration` seconds, and its envelope peaks at 1. `energy` is in
seconds, and ``spectrum(f)`` is its Fourier transform on an evenly rising grid of hertz.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.special

from .arrays import ComplexArray, RealArray

# Below this product of sweep and duration, a chirp's phase is flat to within -120 dB.
_LEAST_SWEEP = 1e-6
# A Gaussian has fallen to -96 dB this many widths from its peak.
_GAUSSIAN_REACH = 2
# A bent chirp is sampled this many times faster than its spectrum is read, and that is read no
# further out than so many bandwidths, where it is under -70 dB.
_OVERSAMPLING = 32
_BANDWIDTHS = 64


def _delay(f: RealArray, seconds: float) -> ComplexArray:
    turned: ComplexArray = np.exp(-2j * np.pi * f * seconds)
    return turned


@dataclass(frozen=True)
class Chips:
    """Rectangular chips of unit magnitude. One chip is a plain pulse."""

    duration: float
    code: tuple[complex, ...] = (1,)

    @property
    def energy(self) -> float:
        """The integral of the power."""
        return self.duration

    def spectrum(self, f: RealArray) -> ComplexArray:
        """The Fourier transform."""
        chip = self.duration / len(self.code)
        code = np.polyval(self.code[::-1], _delay(f, chip))
        spectrum: ComplexArray = chip * np.sinc(f * chip) * _delay(f, chip / 2) * code
        return spectrum


@dataclass(frozen=True)
class Msk:
    """Minimum-shift keying of a code of signs, `width` long between its half-power points.

    Each chip is a half sine, two chips long, on I and on Q in turn.
    """

    width: float
    code: tuple[complex, ...]

    @property
    def duration(self) -> float:
        """One chip more than the width."""
        return self.width * (1 + 1 / len(self.code))

    @property
    def energy(self) -> float:
        """The integral of the power."""
        return self.width

    def spectrum(self, f: RealArray) -> ComplexArray:
        """The Fourier transform."""
        chip = self.width / len(self.code)
        half_sine = chip * (np.sinc(2 * f * chip - 0.5) + np.sinc(2 * f * chip + 0.5))
        code = np.polyval(self.code[::-1], 1j * _delay(f, chip))
        spectrum: ComplexArray = half_sine * _delay(f, chip) * code
        return spectrum


@dataclass(frozen=True)
class Chirp:
    """A linear sweep over `sweep` hertz about the carrier, downwards if that is negative."""

    duration: float
    sweep: float

    @property
    def energy(self) -> float:
        """The integral of the power."""
        return self.duration

    def spectrum(self, f: RealArray) -> ComplexArray:
        """The Fourier transform, by Fresnel integrals."""
        if abs(self.sweep) * self.duration < _LEAST_SWEEP:
            return Chips(self.duration).spectrum(f)
        slope = self.sweep / self.duration
        scale = math.sqrt(2 * abs(slope))
        ends = np.array([[-0.5], [0.5]]) * self.duration
        sine, cosine = np.diff(scipy.special.fresnel(scale * (ends - f / slope)), axis=1)[:, 0]
        swept = (cosine + 1j * np.sign(slope) * sine) * np.exp(-1j * np.pi * f**2 / slope)
        spectrum: ComplexArray = swept / scale * _delay(f, self.duration / 2)
        return spectrum


@dataclass(frozen=True)
class BentChirp:
    """A sweep whose frequency goes as ``tan(bend * x)``, for `x` from -1 to 1."""

    duration: float
    sweep: float
    bend: float

    @property
    def energy(self) -> float:
        """The integral of the power."""
        return self.duration

    def spectrum(self, f: RealArray) -> ComplexArray:
        """The Fourier transform, by the midpoint rule."""
        band = abs(self.sweep) + _BANDWIDTHS / self.duration
        reach = min(abs(f).max(), _BANDWIDTHS * band)
        count = math.ceil(_OVERSAMPLING * (reach + band) * self.duration)
        x = (2 * np.arange(count) + 1) / count - 1
        scale = self.sweep * self.duration / (4 * self.bend * math.tan(self.bend))
        samples = np.exp(-2j * np.pi * scale * np.log(np.cos(self.bend * x)))
        rate = count / self.duration
        spectrum: ComplexArray = Sampled(samples, rate).spectrum(f) * _delay(f, 0.5 / rate)
        return np.where(abs(f) <= reach, spectrum, 0)


@dataclass(frozen=True)
class GaussianPair:
    """Two Gaussians `spacing` apart, each `width` wide at half its amplitude."""

    width: float
    spacing: float

    @property
    def duration(self) -> float:
        """From the foot of the first to that of the second."""
        return self.spacing + 2 * _GAUSSIAN_REACH * self.width

    @property
    def _sigma(self) -> float:
        return self.width / math.sqrt(8 * math.log(2))

    @property
    def energy(self) -> float:
        """The integral of the power."""
        overlap = math.exp(-((self.spacing / self._sigma / 2) ** 2))
        return 2 * math.sqrt(math.pi) * self._sigma * (1 + overlap)

    def spectrum(self, f: RealArray) -> ComplexArray:
        """The Fourier transform."""
        one = math.sqrt(2 * math.pi) * self._sigma * np.exp(-2 * (np.pi * self._sigma * f) ** 2)
        pair = 1 + _delay(f, self.spacing)
        spectrum: ComplexArray = one * pair * _delay(f, _GAUSSIAN_REACH * self.width)
        return spectrum


@dataclass(frozen=True, eq=False)
class Sampled:
    """The band-limited pulse through `samples`, taken at `rate` a second."""

    samples: ComplexArray
    rate: float

    @property
    def duration(self) -> float:
        """The span of the samples."""
        return len(self.samples) / self.rate

    @property
    def energy(self) -> float:
        """The integral of the power."""
        return float(np.sum(abs(self.samples) ** 2)) / self.rate

    def spectrum(self, f: RealArray) -> ComplexArray:
        """The Fourier transform, which is zero outside the recording's band."""
        # Slow to import, and nothing else needs it.
        from scipy.signal import zoom_fft

        values = zoom_fft(self.samples, [f[0], f[-1]], len(f), fs=self.rate, endpoint=True)
        spectrum: ComplexArray = values / self.rate * (abs(f) <= self.rate / 2)
        return spectrum


@dataclass(frozen=True, eq=False)
class Coded:
    """A code with one chip a sample, at `rate` a second. `chip` is a chip's spectrum."""

    code: ComplexArray
    chip: Callable[[RealArray], ComplexArray]
    rate: float

    @property
    def duration(self) -> float:
        """The span of the chips."""
        return len(self.code) / self.rate

    @property
    def energy(self) -> float:
        """The integral of the power."""
        return float(np.sum(abs(self.code) ** 2)) / self.rate

    @cached_property
    def _scale(self) -> float:
        f = np.fft.fftfreq(8 * len(self.code) + 511, 1.0)
        power = np.mean(abs(np.fft.fft(self.code, len(f)) * self.chip(f)) ** 2)
        return math.sqrt(self.energy * self.rate / power)

    def spectrum(self, f: RealArray) -> ComplexArray:
        """The Fourier transform, which is zero outside the band."""
        return Sampled(self.code, self.rate).spectrum(f) * self.chip(f / self.rate) * self._scale


Shape: TypeAlias = BentChirp | Chips | Chirp | Coded | GaussianPair | Msk | Sampled
