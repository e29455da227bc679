# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations, reference sequences and OFDM symbols."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from .signals import FINE, Samples, phasors


def constellation(bits: int) -> Samples:
    """BPSK or square QAM, of unit power."""
    axis = np.arange(1 - 2 ** max(bits // 2, 1), 2 ** max(bits // 2, 1), 2)
    points = axis if bits == 1 else np.add.outer(axis, 1j * axis).ravel()
    return (points / np.std(points)).astype(np.complex64)


def random_points(rng: np.random.Generator, bits: int, *shape: int) -> Samples:
    return constellation(bits)[rng.integers(2**bits, size=shape, dtype=np.uint8)]


def zadoff_chu(root: int, period: int, count: int) -> Samples:
    """`count` values of a sequence with an odd `period`."""
    n = np.arange(count) % period
    return phasors(-root * n * (n + 1) / (2 * period))


def modulate(
    grid: Samples, fft_len: int, prefixes: Sequence[int], *, centre: str = "null"
) -> Samples:
    """Rows of carriers as symbols at `FINE` times the rate, of unit power if all are filled.

    The `prefixes` repeat, a whole number of times. The `centre` of the band is a carrier that is
    "null" or "used", or lies "between" two.
    """
    size, count = FINE * fft_len, grid.shape[1]
    lower, gap = count // 2, int(centre == "null")
    spectra = np.zeros((len(grid), size), np.complex64)
    spectra[:, size - lower :] = grid[:, :lower]
    spectra[:, gap : gap + count - lower] = grid[:, lower:]
    bodies = scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)
    times = [np.arange(-FINE * prefix, size) for prefix in prefixes]
    places = np.concatenate([row * size + time % size for row, time in enumerate(times)])
    cycles = bodies.reshape(-1, len(prefixes) * size).take(places, axis=1)
    if centre == "between":
        cycles *= phasors(np.concatenate(times) / (2 * size))
    cycles *= count**-0.5
    return cycles.ravel()
