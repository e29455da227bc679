# SPDX-License-Identifier: GPL-3.0-or-later
"""Take the noise out of a channel estimate, given that the paths lie within the prefix."""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray

# Carriers smoothed together. More gain little, and the cost of setting up is cubic.
GROUP = 128
# An eigenvector of the channel's covariance is kept above this share of the largest eigenvalue.
LEAST_POWER = 1e-3


class ChannelSmoother:
    """For estimates on `carriers`, whose noise variances are as ``1 / weights``."""

    def __init__(
        self, carriers: NDArray[np.intp], weights: RealArray, fft_len: int, cp_len: int
    ) -> None:
        self._scale = np.sqrt(weights)
        self._groups = []
        self._spare = 0
        for group in np.array_split(np.arange(len(carriers)), -(-len(carriers) // GROUP)):
            spread = np.subtract.outer(carriers[group], carriers[group]) * cp_len / fft_len
            covariance = np.sinc(spread) * np.exp(-1j * np.pi * spread)
            powers, directions = np.linalg.eigh(covariance)
            kept = powers > LEAST_POWER * powers[-1]
            basis = np.linalg.qr(self._scale[group, None] * directions[:, kept])[0]
            self._groups.append((group, basis))
            self._spare += int(np.count_nonzero(~kept))

    def smooth(self, channels: ComplexArray, noise_vars: RealArray) -> ComplexArray:
        """Each row with less noise. `noise_vars` holds each row's at a weight of 1."""
        white = channels * self._scale
        fitted = np.empty_like(white)
        for group, basis in self._groups:
            # Not matmul, whose threads would spin among the flowgraph's.
            gains = np.einsum("nk,kb->nb", white[:, group], basis.conj())
            fitted[:, group] = np.einsum("nb,kb->nk", gains, basis)
        rest = white - fitted
        # What noise does not explain is a path outside the prefix, and stays.
        explained = self._spare * noise_vars / np.sum(abs(rest) ** 2, axis=1)
        return (white - np.fmin(explained, 1)[:, None] * rest) / self._scale
