# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radar sends, in seconds and hertz: the same at any receiver."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .arrays import RealArray
from .shapes import Shape

# Bounds the cycle that is held in memory.
MAX_BURST_LEN = 10_000


@dataclass(frozen=True, eq=False)
class RadarWaveform:
    """A cycle of pulses that repeats for ever. Pulse 0 leaves at time 0.

    Attributes:
        name: The preset, or ``"recorded"``.
        values: What was given or drawn, by the names of `radar_waveform`'s arguments. A value that
            is drawn afresh for each burst or pulse is left out.
        intervals: Seconds from each pulse of the cycle to the next.
        frequencies: Each pulse's carrier in hertz, from the radar's centre.
    """

    name: str
    values: dict[str, Any]
    intervals: RealArray = field(repr=False)
    frequencies: RealArray = field(repr=False)
    _shapes: tuple[Shape, ...] = field(repr=False)
    # Whether the signs of each pulse's chips are drawn as it is rendered.
    _fresh_codes: bool = field(default=False, repr=False)

    @property
    def durations(self) -> RealArray:
        """Each pulse's length in seconds."""
        return np.array([shape.duration for shape in self._shapes])


def checked_intervals(pri: ArrayLike) -> tuple[float, ...]:
    """One interval, or a cycle of them."""
    return tuple(_checks.positive("pri", value) for value in _checks.reals("pri", pri, None))


def burst(stagger: tuple[float, ...], pulses: int | None, gap: float | None) -> RealArray:
    """The intervals of a burst of `pulses` at each interval of `stagger`, taken in turn.

    A silence of `gap`, or else as long as the burst, follows. No count gives an endless train.
    """
    if pulses is None:
        if gap:
            raise ValueError(f"burst_gap must be 0 or None unless pulses is given, not {gap!r}")
        return np.array(stagger)
    intervals = np.tile(stagger, _checks.integer("pulses", pulses, 1, MAX_BURST_LEN))
    intervals[-1] += intervals.sum() if gap is None else _checks.number("burst_gap", gap, 0)
    return intervals
