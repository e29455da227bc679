# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar pulse as one symbol sees it: sub-pulse, code and echoes on the carriers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .arrays import ComplexArray, RealArray
from .ofdm import delay_response, frequencies


def _rect(f: RealArray) -> ComplexArray:
    spectrum: ComplexArray = np.exp(-1j * np.pi * f) * np.sinc(f)
    return spectrum


# Spectra over -1/2 <= f < 1/2 cycles per sample.
SUBPULSES: dict[str, Callable[[RealArray], ComplexArray]] = {
    "flat": lambda f: np.ones(f.shape, complex),
    "rect": _rect,
    "paper-rect": lambda f: _rect(f + 0.5),
}


def subpulse_spectrum(subpulse: str | ArrayLike, fft_len: int) -> ComplexArray:
    """The spectrum on the carriers of a sub-pulse given by name or by its values."""
    if isinstance(subpulse, str):
        return SUBPULSES[_checks.choice("subpulse", subpulse, SUBPULSES)](frequencies(fft_len))
    spectrum = _checks.vector("subpulse", subpulse, fft_len)
    if not spectrum.any():
        raise ValueError("subpulse must have a value that is not zero")
    return spectrum


def code_spectrum(code: ComplexArray, fft_len: int) -> ComplexArray:
    """The spectrum on the carriers of a code whose tap ``l`` is a delay of ``l`` samples."""
    return np.fft.fftshift(np.fft.fft(code, fft_len), axes=-1)


def radar_spectrum(
    subpulse: ComplexArray, code: ComplexArray, delays: RealArray, gains: ComplexArray
) -> ComplexArray:
    """``subpulse * code_spectrum * sum_of_echoes``, on the carriers of `subpulse`."""
    fft_len = len(subpulse)
    echoes = gains @ delay_response(fft_len, delays)
    spectrum: ComplexArray = subpulse * code_spectrum(code, fft_len) * echoes
    return spectrum
