# SPDX-License-Identifier: GPL-3.0-or-later
"""Views into Algorithm 1, for the paper's figures of its convergence and its landscape."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._model.arrays import ComplexArray
from ..._model.layout import make_layout
from ..._model.pulse import code_spectrum, subpulse_spectrum
from ..link import Link
from .algorithm import Round, rounds
from .demixing import demix
from .line_search import energy
from .method import symbol_on
from .settings import PaperSettings
from .sphere import retract

_CALIBRATED = PaperSettings()


def trace(
    received: ComplexArray,
    channel: ComplexArray,
    code_len: int = 10,
    subpulse: str | ArrayLike = "flat",
    settings: PaperSettings = _CALIBRATED,
) -> Iterator[Round]:
    """Each round of both stages on one QPSK symbol, as soon as it is done."""
    fft_len = len(received)
    link = Link(make_layout(fft_len), fft_len // 4, refine_channel=False)
    symbol = symbol_on(link, received, channel, subpulse_spectrum(subpulse, fft_len))
    return rounds(symbol, code_len, 2, settings)


def objective(
    z: ComplexArray,
    code: ComplexArray,
    subpulse: str | ArrayLike = "flat",
    settings: PaperSettings = _CALIBRATED,
) -> tuple[int, float]:
    """The echoes that S-1 spends on `z` at this code with v = 0, and the share of z left.

    The count is the paper's objective on the sphere. Pruning is off, so that only
    ``residual_share`` and ``max_atoms`` end the search.
    """
    spectrum = retract(subpulse_spectrum(subpulse, len(z)))
    pulse = spectrum * code_spectrum(retract(code), len(z))
    split = demix(retract(z), np.zeros_like(z), pulse, replace(settings, gain_threshold=0))
    return len(split.taus), energy(split.residual)
