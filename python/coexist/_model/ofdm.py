# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM link: carriers in shifted order, unitary transforms, QPSK and multipath."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .arrays import ComplexArray, IndexArray, RealArray, complex_normal

# In the order of digital.constellation_qpsk().
QPSK: ComplexArray = (np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / 2**0.5).astype(np.complex64)


def frequencies(fft_len: int) -> RealArray:
    """Each carrier's frequency in cycles per sample."""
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


def slice_qpsk(points: ComplexArray, out: IndexArray | None = None) -> IndexArray:
    """The index of the nearest QPSK point. A part that is 0 or NaN counts as negative."""
    # Contiguous passes, which NumPy vectorises, are faster than strided ones over each part.
    points = np.ascontiguousarray(points, np.promote_types(points.dtype, np.complex64))
    # Bit 0 is the sign of the real part and bit 8 that of the imaginary, which moves to bit 1.
    signs = (points.view(points.real.dtype) > 0).view("<u2")
    indices = np.empty(points.shape, np.uint8) if out is None else out
    np.bitwise_or(signs, signs >> 7, out=indices, casting="unsafe")
    return indices


def rayleigh_channel(
    rng: np.random.Generator, fft_len: int, cp_len: int, paths: int = 10
) -> ComplexArray:
    """Equal Rayleigh paths at delays uniform within the prefix, of unit mean power."""
    gains = complex_normal(rng, paths) / paths**0.5
    return gains @ delay_response(fft_len, rng.uniform(0, cp_len, paths))
