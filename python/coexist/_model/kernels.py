# SPDX-License-Identifier: GPL-3.0-or-later
"""Other ways to place a pulse between samples. They differ at the band's edge, as receivers do."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.fft

from .arrays import ComplexArray, RealArray

# Terms of the Taylor series in the fractional delay: the first one left out is at -126 dB.
_TERMS = 12


def _ideal(times: RealArray, gains: ComplexArray, count: int) -> ComplexArray:
    # Odd, so that no bin sits on the band's edge, and long enough that no pulse wraps round.
    size = 3
    while size < 3 * count:
        size *= 3
    nearest = np.rint(times)
    slope = -2j * np.pi * scipy.fft.fftfreq(size)
    spectrum = np.zeros(size, complex)
    for term in reversed(range(_TERMS)):
        impulses = np.zeros(size, complex)
        np.add.at(impulses, nearest.astype(np.intp) % size, gains * (times - nearest) ** term)
        spectrum = scipy.fft.fft(impulses) + spectrum * slope / (term + 1)
    samples: ComplexArray = scipy.fft.ifft(spectrum)[:count]
    return samples


def _truncated(
    times: RealArray, gains: ComplexArray, count: int, *, reach: int, hann: bool
) -> ComplexArray:
    index = np.rint(times).astype(np.intp)[:, None] + np.arange(-reach, reach + 1)
    lag = index - times[:, None]
    taps = gains[:, None] * np.sinc(lag) * (np.cos(np.pi / 2 * lag / reach) ** 2 if hann else 1)
    seen = (abs(lag) <= reach) & (index >= 0) & (index < count)
    samples = np.zeros(count, complex)
    np.add.at(samples, index[seen], taps[seen])
    return samples


# Each gives samples 0 to `count` of impulses at `times`, none more than `count` outside them.
KERNELS: dict[str, Callable[[RealArray, ComplexArray, int], ComplexArray]] = {
    "sinc": _ideal,
    "sinc-64": partial(_truncated, reach=64, hann=False),
    "hann-16": partial(_truncated, reach=16, hann=True),
}
