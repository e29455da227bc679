# SPDX-License-Identifier: GPL-3.0-or-later
"""One kind of pulse in a profile, and its conversion to another sample rate."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Samples, tails included. The canceller learns no pulse of half this length.
LONGEST = 1 << 14
# Samples by which the core of a shape is wider than its pulse, on each side.
_MARGIN = 4
# The least tail, within which a band-limited pulse falls by 50 dB.
_TAIL = 128
# The share of a pulse's energy that may lie outside a narrower band before it is retuned.
_MOST_LOST = 0.01


class StoredPulse(NamedTuple):
    """As the core takes it. docs/profiles.md defines the fields."""

    values: NDArray[np.complex64]
    begin: int
    end: int
    variance: float
    misfit: NDArray[np.float32]
    agile: bool

    def frequency(self) -> float:
        """Its centre, in cycles per sample."""
        return float(np.angle(np.vdot(self.values[:-1], self.values[1:]))) / math.pi

    def width(self) -> float:
        """The length of a rectangular pulse with the same spread of energy, in samples."""
        energy = np.cumsum(abs(self.values[2 * self.begin : 2 * self.end]) ** 2)
        first, last = np.searchsorted(energy, energy[-1] * np.array([0.05, 0.95]))
        return max(float(last - first) / 2 / 0.9, 1.0)

    def length_at(self, ratio: float) -> int:
        """Its samples at so many times the rate."""
        return math.ceil(len(self.misfit) * ratio) + 2 * self._padding(ratio)

    def _padding(self, ratio: float) -> int:
        tail = min(self.begin, len(self.misfit) - self.end)
        return max(_TAIL - math.floor(tail * ratio), _MARGIN)

    def resampled(self, ratio: float) -> "StoredPulse":
        """The same pulse at so many times the rate."""
        # Slow to import.
        from scipy.signal import czt

        padding, length = self._padding(ratio), self.length_at(ratio)
        # Long enough that nothing wraps round. Frequencies are in cycles per old sample.
        size = 2 * (len(self.misfit) + math.ceil(2 * padding / ratio))
        grid = np.fft.fftshift(np.fft.fftfreq(size, 0.5))
        spectrum = np.fft.fftshift(np.fft.fft(self.values, size))
        kept = abs(grid) <= (ratio / 2 if ratio < 1 else 1)
        # A narrower radio must be tuned to the pulse, and any tuning is recognised.
        centred = np.roll(spectrum, -round(self.frequency() * size / 2))
        lost = [np.sum(abs(each[~kept]) ** 2) for each in (spectrum, centred)]
        if lost[0] > lost[1] + _MOST_LOST * np.sum(abs(spectrum) ** 2):
            spectrum = centred
        times = (np.arange(2 * length) / 2 - padding) / ratio
        step = 2j * np.pi * (grid[1] - grid[0])
        values = czt(
            spectrum * kept, len(times), np.exp(step / 2 / ratio), np.exp(-step * times[0])
        )
        values *= np.exp(2j * np.pi * grid[0] * times)
        misfit = np.interp(times[::2], np.arange(len(self.misfit)), self.misfit, 0, 0) / ratio
        return self._replace(
            values=unit_energy(values),
            begin=max(padding + math.floor((self.begin + _MARGIN) * ratio) - _MARGIN, 1),
            end=min(padding + math.ceil((self.end - _MARGIN) * ratio) + _MARGIN, length),
            variance=self.variance * max(1, 1 / ratio),
            misfit=misfit.astype(np.float32),
        )


def unit_energy(values: NDArray[np.complex128]) -> NDArray[np.complex64]:
    """Scales values that are two to a sample."""
    scaled = values / (abs(values).max() or 1)
    return np.asarray(scaled * math.sqrt(2) / (np.linalg.norm(scaled) or 1), np.complex64)
