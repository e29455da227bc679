# SPDX-License-Identifier: GPL-3.0-or-later
"""A turning antenna, as a receiver sees it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from .. import _checks
from . import draws
from .arrays import ComplexArray, RealArray
from .imperfections import MAX_LEVEL_DB
from .timing import Pulses

# The first sidelobe of an evenly lit aperture, which no taper exceeds.
UNTAPERED_DB = 13.27
MAX_SIDELOBE_DB = 100
# The places across the aperture whose errors make the far sidelobes.
_ERRORS = 32


@dataclass(frozen=True)
class Beam:
    """It passes every `period` samples, first at half a period. With None it stays on the receiver.

    Attributes:
        depth_db: How far the level falls between passes.
        dwell: Samples between the half-power points. With None the level is a raised cosine in dB,
            and otherwise Taylor's one-parameter pattern over random lobes at the depth.
        sidelobe_db: How far the first sidelobe of that pattern is under the peak.
    """

    period: float | None = None
    depth_db: float = 30.0
    dwell: float | None = None
    sidelobe_db: float = 27.0

    def __post_init__(self) -> None:
        _checks.number("scan_depth_db", self.depth_db, 0, MAX_LEVEL_DB)
        _checks.number("sidelobe_db", self.sidelobe_db, UNTAPERED_DB, MAX_SIDELOBE_DB)
        if self.period is not None:
            _checks.number("scan_period", self.period, 1)
        if self.dwell is not None:
            if self.period is None:
                raise ValueError("dwell must be None unless scan_period is given")
            _checks.number("dwell", self.dwell, 1, self.period)

    def gains(self, seed: int, pulses: Pulses) -> ComplexArray | RealArray | float:
        """Each pulse's amplitude, against the peak's."""
        if self.period is None:
            return 1.0
        turns = pulses.turns(1 / Fraction(float(self.period)))
        if self.dwell is None:
            cosine: RealArray = 10 ** (-self.depth_db / 20 * np.cos(np.pi * turns) ** 2)
            return cosine
        lobes = (turns % 1 - 0.5) * self.period / self.dwell * 2 * self._half_power
        places = draws.uniform((seed, draws.SIDELOBES), 0, 2, _ERRORS)
        phases = np.outer(lobes, places[0] - 0.5) + places[1]
        floor = np.exp(2j * np.pi * phases).sum(axis=1) * 10 ** (-self.depth_db / 20) / _ERRORS**0.5
        pattern = self._pattern(lobes)
        gains: ComplexArray = pattern + (1 - abs(pattern)) * floor
        return gains

    def correlation(self, samples: float) -> float:
        """Between the patches of clutter that it lights at two times so far apart."""
        return 1.0 if self.dwell is None else 0.5 ** ((samples / self.dwell) ** 2)

    def _pattern(self, lobes: RealArray | float) -> RealArray:
        values = np.sinc(np.sqrt(np.square(lobes) - self._taper**2 + 0j))
        pattern: RealArray = (values / np.sinc(1j * self._taper)).real
        return pattern

    @cached_property
    def _taper(self) -> float:
        def spare_db(taper: float) -> float:
            return UNTAPERED_DB + 20 * math.log10(np.sinc(1j * taper).real) - self.sidelobe_db

        return _root(spare_db, 10)

    @cached_property
    def _half_power(self) -> float:
        first_null = math.hypot(1, self._taper)
        return _root(lambda u: float(self._pattern(u)) ** 2 - 0.5, first_null)


def _root(function: Callable[[float], float], most: float) -> float:
    # It is slow to import, and only a dwell needs it.
    from scipy.optimize import brentq

    return float(brentq(function, 0, most))
