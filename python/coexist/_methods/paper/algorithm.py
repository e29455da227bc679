# SPDX-License-Identifier: GPL-3.0-or-later
"""Algorithm 1: alternate between echoes and code, first at the code's length and then lifted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._model.arrays import ComplexArray, RealArray, complex_normal
from ..._model.ofdm import delay_response
from ..interface import Radar
from .delays import steering
from .demixing import demix
from .line_search import energy
from .settings import PaperSettings
from .sphere import CodeCost, fit_code, retract

# Neighbours in 256-QAM differ by twice this, and a phase that is being followed drifts by less.
_SAME_DECISION = 0.045


@dataclass(frozen=True)
class Symbol:
    """One symbol at any scale.

    Attributes:
        received: r.
        channel: The diagonal of H.
        subpulse: xi.
        demodulate: Gives H b for the decisions b on some carriers.
    """

    received: ComplexArray
    channel: ComplexArray
    subpulse: ComplexArray
    demodulate: Callable[[ComplexArray], ComplexArray]


@dataclass(frozen=True)
class Round:
    """The estimates after one pass of steps 2 to 5, at the symbol's scale.

    Attributes:
        stage: 1 or 2.
        code: g, lifted in Stage 2.
        taus: The paper's delays.
        gains: c.
        interference: The radar that those three give.
        expected: H b for the decisions so far.
    """

    stage: int
    code: ComplexArray
    taus: RealArray
    gains: ComplexArray
    interference: ComplexArray
    expected: ComplexArray

    def radar(self, code_len: int, crop_threshold: float) -> Radar:
        """Steps 8 to 10: the code cropped to `code_len` taps, and its delays in samples."""
        fft_len, sizes = len(self.interference), abs(self.code)
        first = int(np.argmax(sizes >= min(crop_threshold, sizes.max())))
        first = min(first, len(sizes) - code_len)
        code = self.code[first : first + code_len] * bool(len(self.taus))
        # a(tau) is an advance, and the taps that are dropped were a delay.
        return Radar(code, -fft_len * (self.taus - first / fft_len), self.gains)


def rounds(symbol: Symbol, code_len: int, stages: int, settings: PaperSettings) -> Iterator[Round]:
    """Steps 1 to 7, round by round."""
    code = retract(complex_normal(np.random.default_rng(settings.seed), code_len))  # Step 1
    for last in _stage(1, symbol, code, symbol.demodulate(symbol.received), settings):
        yield last
    if stages == 2:
        # Taps beyond the symbol's length would wrap round onto the first.
        padding = min(code_len - 1, (len(symbol.received) - code_len) // 2)
        yield from _stage(2, symbol, np.pad(last.code, padding), last.expected, settings)  # 6, 7


def _stage(
    stage: int, symbol: Symbol, code: ComplexArray, expected: ComplexArray, settings: PaperSettings
) -> Iterator[Round]:
    """Repeat steps 2 to 5 until the decisions stay as they are."""
    fft_len = len(symbol.received)
    channel = symbol.channel / _rms(symbol.channel)
    subpulse_norm = math.sqrt(energy(symbol.subpulse))
    taps = (symbol.subpulse / subpulse_norm * delay_response(fft_len, np.arange(len(code)))).T
    for count in range(1, settings.max_rounds + 1):
        z = symbol.received - expected  # Step 5
        unit = _rms(z)  # The line search compares costs with steps, so it needs a fixed scale.
        split = demix(z / unit, channel, taps @ code, settings)  # Step 2
        responses = taps * (steering(fft_len, split.taus) @ split.gains)[:, None]  # W
        code = fit_code(CodeCost(responses, z / unit - split.errors), code, settings)  # Step 3
        # Step 4: H (b + v) is r less the echoes of step 2 on S, and unchanged elsewhere.
        decided = symbol.demodulate(expected + unit * split.unexplained)
        previous, expected = expected, np.where(split.wrong, decided, expected)
        gains = split.gains * (unit / subpulse_norm)
        yield Round(stage, code, split.taus, gains, unit * (responses @ code), expected)
        settled = np.allclose(expected, previous, rtol=_SAME_DECISION, atol=0)
        if settled and count >= settings.min_rounds:
            return


def _rms(values: ComplexArray) -> float:
    """The RMS, or 1 for silence."""
    return math.sqrt(energy(values) / len(values)) or 1.0
