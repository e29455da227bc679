# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's pulses and their echoes, on the absolute sample clock."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .arrays import ComplexArray, RealArray
from .waveform import Waveform

# Keeps every sample well inside complex64.
MAX_LEVEL_DB = 200
MAX_PRI = 1e12
# The least resolution of the band's edge, which gives tails of 512 samples.
_MIN_RESOLUTION = 256


@dataclass(frozen=True)
class Echo:
    """One path: its delay in samples, its gain, and its Doppler in turns a sample."""

    delay: float
    gain: complex
    doppler: float


def make_echoes(delays: ArrayLike, gains: ArrayLike, dopplers: ArrayLike) -> tuple[Echo, ...]:
    """One echo for each delay. A single gain or Doppler serves them all."""

    def values(name: str, given: ArrayLike, count: int | None) -> ComplexArray:
        array = np.atleast_1d(_checks.numbers(name, given))
        if count is not None and array.shape == (1,):
            array = array.repeat(count)
        checked = _checks.vector(name, array, count)
        if name != "gains" and checked.imag.any():
            raise TypeError(f"{name} must be real, not complex")
        return checked

    times = values("delays", delays, None).real
    weights = values("gains", gains, len(times))
    shifts = values("dopplers", dopplers, len(times)).real
    if not weights.any():
        raise ValueError("gains must have a value that is not zero")
    return tuple(
        Echo(
            _checks.number("delays", float(delay), 0),
            complex(gain),
            _checks.number("dopplers", float(doppler), -0.5, 0.5),
        )
        for delay, gain, doppler in zip(times, weights / abs(weights).max(), shifts, strict=True)
    )


@dataclass(frozen=True)
class Radar:
    """A radar that has always been on. Pulse ``k`` leaves at ``k * pri`` samples.

    Its echo arrives `Echo.delay` later, times ``gain * exp(2j pi doppler k pri)``. The gains
    are relative: `level_db` is the mean power over time and over the echoes' phases.
    """

    code: ComplexArray
    subpulse: str | ArrayLike
    pri: float
    echoes: tuple[Echo, ...]
    level_db: float

    def __post_init__(self) -> None:
        _checks.number("pri", self.pri, 1, MAX_PRI)
        _checks.number("level_db", self.level_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)

    def arrivals(self, origin: int, early: int, late: int) -> tuple[RealArray, ComplexArray]:
        """Times from `origin`, and gains, of the echoes from `early` before it to `late` after."""
        # Fractions up to the first pulse, since a float far along the clock loses the fraction.
        pri = Fraction(float(self.pri))
        times, gains = [], []
        for echo in self.echoes:
            lag = Fraction(echo.delay) - origin
            first, last = math.ceil((-early - lag) / pri), math.floor((late - lag) / pri)
            elapsed = np.arange(last - first + 1) * float(pri)
            turns = float(Fraction(echo.doppler) * first * pri % 1) + echo.doppler * elapsed
            times.append(float(first * pri + lag) + elapsed)
            gains.append(echo.gain * np.exp(2j * np.pi * turns))
        energy = 10 ** (self.level_db / 10) * float(pri)
        scale = math.sqrt(energy / sum(abs(echo.gain) ** 2 for echo in self.echoes))
        return np.concatenate(times), scale * np.concatenate(gains)


class PulseTrain:
    """Any span of a radar's samples. A sample's bits do not depend on the span asked for."""

    def __init__(self, radar: Radar) -> None:
        self.radar = radar
        # As sharp an edge as a transform of one PRI can see.
        resolution = min(max(math.ceil(radar.pri), _MIN_RESOLUTION), _checks.MAX_FFT_LEN)
        self._waveform = Waveform(radar.code, radar.subpulse, resolution)
        self._latest: tuple[int, ComplexArray] | None = None

    def samples(self, start: int, count: int) -> ComplexArray:
        """`count` samples from sample `start`."""
        samples = np.empty(count, np.complex64)
        done = 0
        while done < count:
            index, offset = divmod(start + done, self._waveform.frame_len)
            piece = self._frame(index)[offset : offset + count - done]
            samples[done : done + len(piece)] = piece
            done += len(piece)
        return samples

    def _frame(self, index: int) -> ComplexArray:
        if self._latest is None or self._latest[0] != index:
            pulse = self._waveform
            origin = index * pulse.frame_len
            arrivals = self.radar.arrivals(origin, pulse.after, pulse.frame_len + pulse.before)
            self._latest = index, pulse.render(*arrivals)
        return self._latest[1]
