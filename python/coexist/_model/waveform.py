# SPDX-License-Identifier: GPL-3.0-or-later
"""A band-limited pulse that can be placed at any real time."""

from collections.abc import Callable

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from .. import _checks
from .arrays import ComplexArray, RealArray
from .ofdm import frequencies
from .pulse import SUBPULSES, subpulse_spectrum

# Terms of the series in a pulse's fractional delay: the first one left out is at -100 dB.
_TERMS = 8


def chip_spectrum(subpulse: str | ArrayLike) -> Callable[[RealArray], ComplexArray]:
    """The spectrum at any frequency, of a name or of values on carriers."""
    if isinstance(subpulse, str):
        return SUBPULSES[_checks.choice("subpulse", subpulse, SUBPULSES)]
    carriers = len(_checks.vector("subpulse", subpulse))
    values = subpulse_spectrum(subpulse, carriers)
    values /= abs(values).max()
    return lambda f: np.asarray(np.interp(f, frequencies(carriers), values), complex)


class Waveform:
    """A code and sub-pulse of unit energy, over the band ``-1/2 <= f < 1/2``.

    The band's edge is a raised cosine that fits between the top carrier of a transform of
    `resolution` points and +1/2. Every carrier of that transform, or of a shorter one, therefore
    sees a delay as ``exp(-2j pi f d)``, even the one at -1/2.

    Attributes:
        before: Samples of tail ahead of the pulse's time.
        after: Samples of code and tail from the pulse's time on.
        frame_len: Samples that `render` returns.
    """

    def __init__(self, code: ComplexArray, subpulse: str | ArrayLike, resolution: int) -> None:
        # The raised cosine's response has fallen below -85 dB by here.
        self.before = 2 * resolution
        self.after = self.before + len(code)
        span = self.before + self.after
        size = 1 << (4 * span).bit_length()
        self.frame_len = size - span

        f = scipy.fft.fftfreq(size)
        folded = np.sin(np.pi / 2 * np.clip(1 - (0.5 - f) * resolution, 0, 1)) ** 2
        nodes = chebyshev.chebpts1(_TERMS)
        spectrum = chip_spectrum(subpulse)
        spectra = scipy.fft.fft(code / abs(code).max(), size) * sum(
            weight * spectrum(alias) * np.exp(-1j * np.pi * np.outer(nodes, alias))
            for alias, weight in [(f, 1 - folded), (f - 1, folded)]
        )
        pulses = np.roll(scipy.fft.ifft(spectra), self.before, axis=1)[:, :span]
        pulses /= np.sqrt(np.sum(abs(pulses) ** 2) / _TERMS)
        # The discrete orthogonality of Chebyshev polynomials at their nodes gives the series.
        series = np.einsum("nt,ns->ts", chebyshev.chebvander(nodes, _TERMS - 1), pulses)
        series[1:] *= 2
        self._spectra = scipy.fft.fft(series / _TERMS, size).astype(np.complex64)

    def render(self, times: RealArray, gains: ComplexArray) -> ComplexArray:
        """Samples 0 to `frame_len` of a sum of pulses, at a cost that hardly depends on how many.

        This is a Farrow interpolator: one impulse train and one filter for each term.
        """
        size = self._spectra.shape[1]
        nearest = np.rint(times)
        seen = (nearest > -self.after) & (nearest < self.frame_len + self.before)
        if not seen.any():
            return np.zeros(self.frame_len, np.complex64)
        weights = chebyshev.chebvander(2 * (times - nearest)[seen], _TERMS - 1) * gains[seen, None]
        impulses = np.zeros(self._spectra.shape, np.complex64)
        np.add.at(impulses.T, nearest[seen].astype(np.intp) + self.after, weights)
        spectra = scipy.fft.fft(impulses, overwrite_x=True)
        spectra *= self._spectra
        samples: ComplexArray = scipy.fft.ifft(spectra.sum(axis=0))[size - self.frame_len :]
        return samples
