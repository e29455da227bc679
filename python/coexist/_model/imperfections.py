# SPDX-License-Identifier: GPL-3.0-or-later
"""How a real radar departs from one pulse that repeats: clutter, jitter and groups."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from . import draws
from .arrays import ComplexArray, RealArray
from .timing import MAX_PRI, Pulses

MAX_SCATTERERS = 10_000
# Keeps every sample well inside complex64.
MAX_LEVEL_DB = 200
# Jitter is cut off here, in standard deviations, so that a pulse stays near its place.
MOST_DEVIATIONS = 6


@dataclass(frozen=True)
class Clutter:
    """Scatterers at random delays within `spread` samples after the first echo.

    Their mean powers fall by `fall_db` over the spread, and add up to `level_db` over the strongest
    echo's. Each gain is complex Gaussian, with this `correlation` from pulse to pulse.
    """

    scatterers: int = 0
    spread: float = 50.0
    fall_db: float = 0.0
    level_db: float = -6.0
    correlation: float = 0.99

    def __post_init__(self) -> None:
        _checks.integer("scatterers", self.scatterers, 0, MAX_SCATTERERS)
        _checks.number("clutter_spread", self.spread, 0, MAX_PRI)
        _checks.number("clutter_fall_db", self.fall_db, 0, MAX_LEVEL_DB)
        _checks.number("clutter_db", self.level_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        _checks.number("clutter_correlation", self.correlation, 0, 1)

    @property
    def power(self) -> float:
        """Of all the scatterers, over the strongest echo's."""
        return 10 ** (self.level_db / 10) if self.scatterers else 0.0

    def paths(self, seed: int, pulses: Pulses, lit: float) -> tuple[RealArray, ComplexArray]:
        """The scatterers' delays, and a row of their gains for each pulse.

        `lit` is the correlation that a turning beam leaves from pulse to pulse.
        """
        places = draws.uniform((seed, draws.PLACES), 0, 1, self.scatterers)[0]
        powers = 10 ** (-self.fall_db / 10 * places)
        span = pulses.first, len(pulses.elapsed), self.scatterers
        gains = draws.autoregressive((seed, draws.GAINS), *span, self.correlation * lit)
        return self.spread * places, gains * np.sqrt(self.power * powers / powers.sum())


@dataclass(frozen=True)
class Jitter:
    """What is drawn afresh for each pulse, and shared by its echoes.

    Attributes:
        time: In samples, rms.
        level_db: Rms.
        frequency: In cycles per sample, rms.
        width: As a share of the width, rms.
        phase_noise: Radians, rms, by which the phase walks from the pulse's start to its end.
        agility: The frequency is uniform within this many cycles per sample to either side.
    """

    time: float = 0.0
    level_db: float = 0.0
    frequency: float = 0.0
    width: float = 0.0
    phase_noise: float = 0.0
    agility: float = 0.0

    def __post_init__(self) -> None:
        _checks.number("time_jitter", self.time, 0, 1e6)
        _checks.number("level_jitter_db", self.level_db, 0, 20)
        _checks.number("freq_jitter", self.frequency, 0, 0.5)
        _checks.number("width_jitter", self.width, 0, 0.15)
        _checks.number("phase_noise", self.phase_noise, 0, 10)
        _checks.number("agility", self.agility, 0, 1000)

    @property
    def distorts(self) -> bool:
        """Whether pulses differ by more than a delay and a gain."""
        return any((self.frequency, self.width, self.phase_noise, self.agility))

    @property
    def widest(self) -> float:
        """The most by which a pulse is stretched."""
        return 1 + MOST_DEVIATIONS * self.width

    def moves(self, seed: int, pulses: Pulses) -> tuple[RealArray, RealArray]:
        """Each pulse's delay and gain."""
        count = len(pulses.elapsed)
        if not (self.time or self.level_db):
            return np.zeros(count), np.ones(count)
        times, levels, *_ = _deviations(seed, pulses.first, count).T
        return self.time * times, 10 ** (self.level_db / 20 * levels)

    def distortion(self, seed: int, number: int) -> tuple[float, float]:
        """One pulse's frequency, and its stretch."""
        *_, frequency, width = _deviations(seed, number, 1)[0]
        hop = 2 * draws.uniform((seed, draws.HOPS), number, 1, 1).item() - 1
        return self.frequency * frequency + self.agility * hop, 1 + self.width * width

    def phases(self, seed: int, number: int, count: int, length: float) -> RealArray:
        """One pulse's phase noise over `count` samples, of which it fills the first `length`."""
        steps = draws.gaussian((seed, draws.PHASE_NOISE), number, 1, count)[0].real
        shares = np.clip(length - np.arange(count), 0, 1) / length
        return self.phase_noise * np.cumsum(np.sqrt(2 * shares) * steps)


def _deviations(seed: int, first: int, count: int) -> RealArray:
    values = 2**0.5 * draws.gaussian((seed, draws.JITTER), first, count, 4).real
    return np.clip(values, -MOST_DEVIATIONS, MOST_DEVIATIONS)


@dataclass(frozen=True)
class Group:
    """Each pulse is sent at these `delays`, times `code`, or if that is None at random phases."""

    delays: ArrayLike = (0.0,)
    code: ArrayLike | None = 1.0
    offsets: RealArray = field(init=False, repr=False)
    factors: ComplexArray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        offsets = np.array(_checks.reals("group_delays", self.delays, None, 0, MAX_PRI))
        code = _checks.spread("group_code", 1 if self.code is None else self.code, len(offsets))
        factors = _checks.vector("group_code", code, len(offsets))
        if not factors.any():
            raise ValueError("group_code must have a value that is not zero")
        object.__setattr__(self, "offsets", offsets)
        object.__setattr__(self, "factors", factors / abs(factors).max())

    def gains(self, seed: int, pulses: Pulses) -> ComplexArray:
        """A row of factors for each pulse, or one for all."""
        if self.code is not None:
            return self.factors[None]
        turns = draws.uniform(
            (seed, draws.GROUP), pulses.first, len(pulses.elapsed), len(self.offsets)
        )
        phases: ComplexArray = np.exp(2j * np.pi * turns)
        return phases
