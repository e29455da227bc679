# SPDX-License-Identifier: GPL-3.0-or-later
"""What each carrier of a frame holds, in the terms of GNU Radio's carrier allocator."""

import math
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .. import _checks
from .arrays import ComplexArray
from .ofdm import QPSK

# One set for each symbol, in a cycle.
CarrierSets: TypeAlias = Sequence[Sequence[int]]
PilotSets: TypeAlias = Sequence[Sequence[complex]]

# The cost of a decision grows with the number of points.
MAX_POINTS = 256


@dataclass(frozen=True)
class Layout:
    """Cycles of carriers, counted from DC and wrapped to ``range(fft_len)``.

    Attributes:
        points: The constellation.
        data: Each symbol's data carriers, in the order in which they are filled.
        pilots: Each symbol's pilot carriers. A pilot replaces data on the same carrier.
        pilot_values: What they hold. This cycle may have another length.
        skipped: The index in the cycles at which a frame starts.
        plain: Nothing was given: QPSK of unit power on every carrier.
    """

    fft_len: int
    points: ComplexArray
    data: list[list[int]]
    pilots: list[list[int]]
    pilot_values: list[list[complex]]
    skipped: int
    plain: bool


def constellation_points(constellation: Any) -> ComplexArray:
    """The points of a ``digital.constellation``, or the points themselves; QPSK for None."""
    if constellation is None:
        return QPSK
    if hasattr(constellation, "points"):
        if constellation.dimensionality() != 1:
            raise ValueError("constellation must have one dimension: a point for each symbol")
        constellation = constellation.points()
    points = _checks.vector("constellation", constellation)
    if not 2 <= len(points) <= MAX_POINTS or len(np.unique(points)) < len(points):
        raise ValueError(
            f"constellation must have from 2 to {MAX_POINTS} points that all differ, "
            f"not {reprlib.repr(constellation)}"
        )
    if not 1e-3 <= abs(points).max() <= 1e3:
        raise ValueError("the largest point of constellation must be from 0.001 to 1000 in size")
    return points.astype(np.complex64)


def make_layout(
    fft_len: int,
    constellation: Any = None,
    occupied_carriers: CarrierSets | None = None,
    pilot_carriers: CarrierSets | None = None,
    pilot_symbols: PilotSets | None = None,
    symbols_skipped: int = 0,
) -> Layout:
    """Check the arguments that the stock equalisers take."""
    data = _carriers("occupied_carriers", occupied_carriers, fft_len)
    pilots = _carriers("pilot_carriers", pilot_carriers, fft_len)
    values = [
        _checks.vector("pilot_symbols", row).tolist() if row else []
        for row in _sets("pilot_symbols", pilot_symbols)
    ]
    step = math.gcd(len(pilots), len(values))
    for first in range(step):
        # These sets fall on the same symbol at some point of the two cycles.
        if len({len(row) for row in pilots[first::step] + values[first::step]}) > 1:
            raise ValueError("pilot_carriers and pilot_symbols must match in length, set by set")
    plain = constellation is None and not any(data) and not any(pilots)
    if not any(data):
        data = [[(k - fft_len // 2) % fft_len for k in range(fft_len)]]
    skipped = _checks.integer("symbols_skipped", symbols_skipped, 0, 2**31)
    points = constellation_points(constellation)
    return Layout(fft_len, points, data, pilots, values, skipped, plain)


def _sets(name: str, value: Any) -> list[list[Any]]:
    try:
        return [[]] if value is None else [list(row) for row in value] or [[]]
    except TypeError as error:
        raise TypeError(
            f"{name} must hold a sequence for each symbol, such as ((-7, 7),), "
            f"not {reprlib.repr(value)}"
        ) from error


def _carriers(name: str, value: Any, fft_len: int) -> list[list[int]]:
    sets = [
        [_checks.integer(f"a carrier in {name}", k, -fft_len, fft_len - 1) % fft_len for k in row]
        for row in _sets(name, value)
    ]
    if any(len(set(row)) < len(row) for row in sets):
        raise ValueError(f"{name} must not name a carrier twice in one symbol")
    return sets
