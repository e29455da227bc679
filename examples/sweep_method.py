# SPDX-License-Identifier: GPL-3.0-or-later
"""A method of your own for `coexist sweep`; sweep.yaml names it."""

import numpy as np
from numpy.typing import NDArray

Carriers = NDArray[np.complexfloating]


def clip(received: Carriers, channel: Carriers, level: float = 2.0) -> Carriers:
    """Limit each sample to `level` times the median magnitude, then equalise."""
    samples = np.fft.ifft(np.fft.ifftshift(received, axes=-1))
    limit = level * np.median(abs(samples))
    samples *= limit / np.maximum(abs(samples), limit)
    return np.fft.fftshift(np.fft.fft(samples), axes=-1) / channel
