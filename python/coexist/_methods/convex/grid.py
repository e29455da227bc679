# SPDX-License-Identifier: GPL-3.0-or-later
"""A uniform grid of delays, on which the dictionary and its adjoint are transforms."""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..._model.arrays import ComplexArray, RealArray


class Grid:
    """`oversampling` delays for each sample of a symbol."""

    def __init__(self, fft_len: int, oversampling: int) -> None:
        self.oversampling = oversampling
        self.size = fft_len * oversampling
        self._bins = (np.arange(fft_len) - fft_len // 2) % self.size

    def spectrum(self, gains: ComplexArray) -> ComplexArray:
        """The carriers of an impulse at each delay; the delays are on the last axis."""
        return scipy.fft.fft(gains).take(self._bins, axis=-1)

    def correlate(self, carriers: ComplexArray) -> ComplexArray:
        """The adjoint of `spectrum`."""
        padded = np.zeros((*carriers.shape[:-1], self.size), complex)
        padded[..., self._bins] = carriers
        return scipy.fft.ifft(padded, norm="forward", overwrite_x=True)

    def taps(self, code_len: int) -> NDArray[np.intp]:
        """Where each tap falls of a code that starts at each delay: ``(size, code_len)``."""
        return (np.arange(self.size)[:, None] + self.oversampling * np.arange(code_len)) % self.size

    def energy(self, values: ComplexArray, code_len: int) -> RealArray:
        """The energy of ``values[taps(code_len)]`` row by row, as a running sum."""
        power = values.real**2 + values.imag**2
        span = code_len * self.oversampling
        sums = np.concatenate([power, power[:span]]).reshape(-1, self.oversampling).cumsum(axis=0)
        flat = sums.ravel()
        return flat[span - self.oversampling : -self.oversampling] - flat[: self.size] + power
