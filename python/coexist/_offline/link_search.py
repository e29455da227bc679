# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a link lies between the pulses that a canceller removed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._model.arrays import ComplexArray
from .._tracking.sample_cleaner import Batch

# Samples in a run, and the power over the quiet runs' that marks a packet.
_RUN, _BURSTY = 128, 3
# Limits on the kurtosis, which is 2 in a packet, 1 in a missed pulse and more in a part of one.
_ROUGH, _SPIKY = 1.6, 3
_LEAST_RUNS = 4
# A threshold on a run's coherence with one frequency, which is 1 for a carrier, keyed or not, and
# about 0.05 for white noise.
_COHERENT = 0.25
# The lags at which a cyclic prefix may repeat, and the threshold on its correlation over the
# median, for a false-alarm rate of about 1e-7 per block.
_LAGS, _STANDS_OUT = slice(16, 8193), 6
# Lags on each side of a peak that show whether it is sharp.
_NEAR = 32
# The correlation coefficient of the zeroed samples at which a lag counts as a period of theirs.
_ALIGNED = 0.3


def _carriers(runs: ComplexArray) -> NDArray[np.bool_]:
    peaks = abs(np.fft.fft(runs, 2 * _RUN)).max(axis=1)
    return peaks**2 > _COHERENT * abs(runs).sum(axis=1) ** 2


def _past_main_lobe(high: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Without the first lags, where a correlation is still falling from its peak at zero."""
    return high & ~np.minimum.accumulate(high)


def _has_prefix(samples: ComplexArray) -> bool:
    """Of samples in which the pulses and bursts are zeroed."""
    # Phases alone, so that a few strong samples cannot make a peak.
    samples = samples / abs(samples).clip(1e-30)
    kept = samples != 0
    sums, products = (abs(np.fft.ifft(abs(np.fft.fft(x)) ** 2))[_LAGS] for x in (samples, kept))
    # What is left of the pulses repeats when the zeros do, so those lags show no prefix.
    share = kept.mean()
    aligned = products / len(kept) - share**2 > _ALIGNED * (share - share**2)
    usable = (products > _RUN) & ~(_past_main_lobe(aligned) & (share < 1))
    if not usable.any():
        return False
    # Normalised, since the noise at a lag grows as the square root of its number of products.
    repeats = sums[usable] / products[usable] ** 0.5
    # A carrier correlates over many lags, and a prefix at one.
    nearby = np.median(sliding_window_view(np.pad(repeats, _NEAR, "reflect"), 2 * _NEAR + 1), 1)
    threshold = _STANDS_OUT * np.median(repeats)
    peaks = repeats > np.maximum(threshold, _STANDS_OUT * nearby)
    return bool(np.any(_past_main_lobe(repeats > threshold / 2) & peaks))


def holds_link(result: Batch) -> bool:
    """Whether the samples between the pulses come in noise-like bursts, or have a cyclic prefix."""
    samples = result.samples[: len(result.samples) // _RUN * _RUN].astype(complex)
    samples -= samples.mean()
    for begin, end in np.vstack([result.pulses, result.blanked, result.excised]) - result.start:
        samples[max(begin - 8, 0) : end + 8] = 0
    runs = samples.reshape(-1, _RUN)
    powers, counts = abs(runs) ** 2, np.count_nonzero(runs, axis=1)
    levels, heard = powers.sum(axis=1) / counts.clip(1), counts > _RUN // 2
    if not heard.any():
        return False
    loud = levels > _BURSTY * np.quantile(levels[heard], 0.1)
    fourths, flat = np.sum(powers**2, axis=1), counts * levels**2
    rough = heard & (fourths > _ROUGH * flat) & (fourths < _SPIKY * flat)
    # Keying gives a carrier the kurtosis of a packet, and it correlates at every lag.
    carriers = _carriers(runs)
    packets = loud & rough & ~carriers & np.roll(loud, 1) & np.roll(loud, -1)
    if np.count_nonzero(packets) >= _LEAST_RUNS:
        return True
    runs[loud | carriers] = 0
    return _has_prefix(samples)
