# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM link: carriers in shifted order, unitary transforms, QPSK and multipath."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .arrays import ComplexArray, IndexArray, RealArray, complex_normal

# In the order of digital.constellation_qpsk().
QPSK: ComplexArray = (np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / 2**0.5).astype(np.complex64)


def frequencies(fft_len: int) -> RealArray:
    """Each carrier's frequency in cycles a sample."""
    return (np.arange(fft_len) - fft_len // 2) / fft_len


def delay_response(fft_len: int, delays: ArrayLike) -> ComplexArray:
    """``exp(-2j pi f d)`` for each delay in samples, with the carriers on a new last axis."""
    response: ComplexArray = np.exp(-2j * np.pi * np.multiply.outer(delays, frequencies(fft_len)))
    return response


def to_carriers(samples: ComplexArray) -> ComplexArray:
    """Transform windows of samples, on the last axis, to carriers."""
    return np.fft.fftshift(scipy.fft.fft(samples, norm="ortho"), axes=-1)


def to_samples(carriers: ComplexArray) -> ComplexArray:
    """The inverse of `to_carriers`."""
    samples: ComplexArray = scipy.fft.ifft(np.fft.ifftshift(carriers, axes=-1), norm="ortho")
    return samples


def modulate(carriers: ComplexArray, cp_len: int) -> ComplexArray:
    """Turn ``(n, N)`` carriers into one run of samples, each symbol after its prefix."""
    body = to_samples(carriers)
    return np.concatenate([body[:, body.shape[1] - cp_len :], body], axis=1).ravel()


def demodulate(samples: ComplexArray, fft_len: int, cp_len: int) -> ComplexArray:
    """Turn whole symbols, starting at a prefix, into ``(n, N)`` carriers."""
    return to_carriers(samples.reshape(-1, fft_len + cp_len)[:, cp_len:])


def slice_qpsk(points: ComplexArray) -> IndexArray:
    """The index of the nearest QPSK point."""
    indices: IndexArray = (points.real > 0).view(np.uint8) + 2 * (points.imag > 0).view(np.uint8)
    return indices


def rayleigh_channel(
    rng: np.random.Generator, fft_len: int, cp_len: int, paths: int = 10
) -> ComplexArray:
    """Equal Rayleigh paths at delays uniform within the prefix, of unit mean power."""
    gains = complex_normal(rng, paths) / paths**0.5
    return gains @ delay_response(fft_len, rng.uniform(0, cp_len, paths))
