# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths from a radar to the receiver."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .arrays import ComplexArray
from .timing import Pulses

# Far beyond any real speed or clock error, and small enough that pulses keep their shape.
MAX_DRIFT = 0.01


@dataclass(frozen=True)
class Echo:
    """One path. A pulse that leaves at sample ``t`` arrives at ``t + delay + drift * t``.

    Attributes:
        delay: In samples.
        gain: Relative to the other echoes.
        doppler: In cycles per sample.
        drift: In samples per sample.
        start, stop: It carries the pulses that leave from `start` up to `stop`.
        fade: It rises over this many samples after `start`, and falls over as many before `stop`.
    """

    delay: float
    gain: complex
    doppler: float
    drift: float = 0.0
    start: float = -math.inf
    stop: float = math.inf
    fade: float = 0.0

    def gains(self, pulses: Pulses) -> ComplexArray:
        """The gain of each of these pulses, which leave between `start` and `stop`."""
        gains: ComplexArray = self.gain * np.exp(2j * np.pi * pulses.turns(Fraction(self.doppler)))
        for edge in self.start, self.stop:
            if self.fade and math.isfinite(edge):
                risen = np.minimum(abs(pulses.since(edge)), self.fade) / self.fade
                gains *= np.sin(np.pi / 2 * risen) ** 2
        return gains


def make_echoes(
    delays: ArrayLike,
    gains: ArrayLike = 1.0,
    dopplers: ArrayLike = 0.0,
    *,
    drifts: ArrayLike = 0.0,
    starts: ArrayLike | None = None,
    stops: ArrayLike | None = None,
    fades: ArrayLike = 0.0,
) -> tuple[Echo, ...]:
    """One echo for each delay. A single value of any other argument serves them all."""
    times = _checks.reals("delays", delays, None, 0)
    count = len(times)
    weights = _checks.vector("gains", _checks.spread("gains", gains, count), count)
    if not weights.any():
        raise ValueError("gains must have a value that is not zero")
    fields = (
        times,
        (weights / abs(weights).max()).tolist(),
        _checks.reals("dopplers", dopplers, count, -0.5, 0.5),
        _checks.reals("drifts", drifts, count, -MAX_DRIFT, MAX_DRIFT),
        _edges("starts", starts, count, -math.inf),
        _edges("stops", stops, count, math.inf),
        _checks.reals("fades", fades, count, 0),
    )
    echoes = tuple(Echo(*values) for values in zip(*fields, strict=True))
    for echo in echoes:
        if echo.stop <= echo.start:
            raise ValueError(f"stops must be after starts, not {echo.stop} and {echo.start}")
    return echoes


def _edges(name: str, given: ArrayLike | None, count: int, never: float) -> list[float]:
    values = _checks.spread(name, never if given is None else given, count)
    endless = values == never
    finite = _checks.reals(name, np.where(endless, 0, values), count)
    return [never if skip else value for skip, value in zip(endless, finite, strict=True)]
