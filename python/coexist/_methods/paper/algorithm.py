# SPDX-License-Identifier: GPL-3.0-or-later
"""Algorithm 1: alternate between echoes and code, first at the code's length and then lifted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._model.arrays import ComplexArray, RealArray, complex_normal
from ..._model.ofdm import delay_response
from ..interface import Radar
from ..repairs import FALLING, noise_floor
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

    def radar(self, code_len: int, crop_threshold: float | None) -> Radar:
        """Steps 8 to 10: the code cropped to `code_len` taps, and its delays in samples."""
        fft_len, sizes = len(self.interference), abs(self.code)
        if crop_threshold is None:
            first = int(np.convolve(sizes**2, np.ones(code_len), "valid").argmax())
        else:
            first = int(np.argmax(sizes >= min(crop_threshold, sizes.max())))
            first = min(first, len(sizes) - code_len)
        code = self.code[first : first + code_len] * bool(len(self.taus))
        # a(tau) is an advance, and the taps that are dropped were a delay.
        return Radar(code, -fft_len * (self.taus - first / fft_len), self.gains)


def rounds(symbol: Symbol, code_len: int, stages: int, settings: PaperSettings) -> Iterator[Round]:
    """Steps 1 to 7, round by round."""
    code = retract(complex_normal(np.random.default_rng(settings.seed), code_len))  # Step 1
    silence = np.zeros_like(symbol.received)
    start = Round(1, code, np.zeros(0), silence[:0], silence, symbol.demodulate(symbol.received))
    for last in _stage(symbol, start, settings):
        yield last
    if stages == 2:
        # Taps beyond the symbol's length would wrap round onto the first.
        padding = min(code_len - 1, (len(symbol.received) - code_len) // 2)
        lifted = replace(last, stage=2, code=np.pad(last.code, padding))  # Step 6
        yield from _stage(symbol, lifted, settings)  # Step 7


def _stage(symbol: Symbol, start: Round, settings: PaperSettings) -> Iterator[Round]:
    """Repeat steps 2 to 5 until the decisions stay as they are."""
    code, expected, fft_len = start.code, start.expected, len(symbol.received)
    channel = symbol.channel / _rms(symbol.channel)
    subpulse_norm = math.sqrt(energy(symbol.subpulse))
    taps = (symbol.subpulse / subpulse_norm * delay_response(fft_len, np.arange(len(code)))).T
    floor = float(noise_floor(symbol.received - expected - start.interference))
    for count in range(1, settings.max_rounds + 1):
        z = symbol.received - expected  # Step 5
        unit = _rms(z)  # The line search compares costs with steps, so it needs a fixed scale.
        for _ in range(settings.passes):
            split = demix(z / unit, channel, taps @ code, settings, floor / unit**2)  # Step 2
            responses = taps * (steering(fft_len, split.taus) @ split.gains)[:, None]  # W
            code = fit_code(CodeCost(responses, z / unit - split.errors), code, settings)  # Step 3
        interference, previous = unit * (responses @ code), expected
        if settings.decide_from == "cleaned":
            expected = symbol.demodulate(symbol.received - interference)
        else:
            # Step 4: H (b + v) is r less the echoes of step 2 on S, and unchanged elsewhere.
            decided = symbol.demodulate(expected + unit * split.unexplained)
            expected = np.where(split.wrong, decided, expected)
        gains = split.gains * (unit / subpulse_norm)
        yield Round(start.stage, code, split.taus, gains, interference, expected)
        before, floor = floor, float(noise_floor(symbol.received - expected - interference))
        falling = settings.floor_tolerance > 0 and floor < FALLING * before
        settled = np.allclose(expected, previous, rtol=_SAME_DECISION, atol=0)
        if settled and not falling and count >= settings.min_rounds:
            return


def _rms(values: ComplexArray) -> float:
    """The RMS, or 1 for silence."""
    return math.sqrt(energy(values) / len(values)) or 1.0
