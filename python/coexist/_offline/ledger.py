# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's energy went, and whether a link was left."""

import numpy as np

from .._model.arrays import ComplexArray
from .._tracking.pulse_canceller import CleanedSamples

# Samples in a run, and the power over the quiet runs' that marks a packet.
_RUN, _BURSTY = 128, 3
# A threshold on the kurtosis, which is 2 in a packet and 1 in a missed pulse, and the runs needed.
_ROUGH, _LEAST_RUNS = 1.6, 4
# The lags at which a cyclic prefix may repeat, and the threshold on its correlation over the
# median, for a false-alarm rate of about 1e-7 per block.
_LAGS, _STANDS_OUT = slice(16, 8193), 6
_LEAST_SAMPLES = 1 << 14


def _energy(samples: ComplexArray) -> float:
    with np.errstate(all="ignore"):
        total = float(np.einsum("i,i", *[samples.view(np.float32)] * 2))
    return (
        total
        if np.isfinite(total)
        else float(np.sum(abs(samples[np.isfinite(samples)].astype(complex)) ** 2))
    )


def _holds_link(result: CleanedSamples) -> bool:
    """Whether the samples between the pulses come in noise-like bursts, or have a cyclic prefix."""
    samples = result.samples[: len(result.samples) // _RUN * _RUN].astype(complex)
    samples -= samples.mean()
    for begin, end in np.vstack([result.pulses, result.blanked]) - result.start:
        samples[max(begin - 8, 0) : end + 8] = 0
    runs = samples.reshape(-1, _RUN)
    powers, counts = abs(runs) ** 2, np.count_nonzero(runs, axis=1)
    levels, heard = powers.sum(axis=1) / counts.clip(1), counts > _RUN // 2
    if not heard.any():
        return False
    loud = levels > _BURSTY * np.quantile(levels[heard], 0.1)
    rough = heard & (np.sum(powers**2, axis=1) > _ROUGH * counts * levels**2)
    if np.count_nonzero(loud & rough & np.roll(loud, 1) & np.roll(loud, -1)) >= _LEAST_RUNS:
        return True
    runs[loud] = 0
    # Normalised, since the noise at a lag grows as the square root of its number of products.
    sums, products = (
        abs(np.fft.ifft(abs(np.fft.fft(x)) ** 2))[_LAGS] for x in (samples, samples != 0)
    )
    repeats = (sums / products.clip(1) ** 0.5)[products > _RUN]
    return bool(len(repeats) and repeats.max() > _STANDS_OUT * np.median(repeats))


class Ledger:
    """Takes a canceller's input and its results."""

    def __init__(self) -> None:
        self.link_found = False
        self._held = np.zeros(0, np.complex64)
        self._total = self._left = self._blanked = 0.0
        self._results = 0

    def take(self, samples: ComplexArray) -> None:
        """Hold input samples until `add` is given their result."""
        self._held = np.concatenate([self._held, samples])

    def add(self, result: CleanedSamples) -> None:
        """Account for samples that came out."""
        given, self._held = np.split(self._held, [len(result.samples)])
        self._total += _energy(given)
        self._left += _energy(result.samples)
        self._blanked += sum(_energy(given[a:b]) for a, b in result.blanked - result.start)
        if not self.link_found and len(given) >= _LEAST_SAMPLES:
            # The search is expensive, so it grows ever rarer.
            self._results += 1
            if int(self._results**0.5) ** 2 == self._results or self._results < 8:
                self.link_found = _holds_link(result)

    @property
    def blanked(self) -> float:
        """The share of the input's energy that lay in the samples that were zeroed."""
        return self._blanked / (self._total or 1)

    @property
    def subtracted(self) -> float:
        """The share that was removed from the other samples."""
        return max(self._total - self._left - self._blanked, 0) / (self._total or 1)
