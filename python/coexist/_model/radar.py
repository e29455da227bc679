# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's behaviour: the time and the gain of every echo, on the absolute sample clock."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from . import draws
from .arrays import ComplexArray, RealArray
from .beam import Beam
from .echoes import Echo
from .imperfections import MAX_LEVEL_DB, MOST_DEVIATIONS, Clutter, Group, Jitter
from .timing import Pulses, Schedule


@dataclass(frozen=True, eq=False)
class Steering:
    """A factor on each echo and on each scatterer.

    An echo whose factor is 0 is not rendered, and nor is the clutter if `scatterers` is empty.
    """

    echoes: ComplexArray
    scatterers: ComplexArray


@dataclass(frozen=True)
class Radar:
    """Pulses that leave on the `Schedule` of `pri`, and their echoes.

    Attributes:
        level_db: The mean power over time and over the echoes' phases, with every echo at its
            full gain and the beam on the receiver.
        phase_seed: Draws a phase for each pulse, which its echoes share; None for no such phase.
        code_changes: Pairs, in order, of a sample and the code of the pulses that leave from it on.
        pulse_power_db: The peak power of the strongest echo, in place of `level_db`; or None.
        seed: Draws the clutter, the jitter, the far sidelobes and the phases within a group.
        steering: What one antenna of several makes of the paths; None takes them as they are.
    """

    code: ComplexArray
    subpulse: str | ArrayLike
    pri: ArrayLike
    echoes: tuple[Echo, ...]
    level_db: float
    beam: Beam = field(default_factory=Beam)
    phase_seed: int | None = None
    code_changes: tuple[tuple[int, ComplexArray], ...] = ()
    pulse_power_db: float | None = None
    clutter: Clutter = field(default_factory=Clutter)
    jitter: Jitter = field(default_factory=Jitter)
    group: Group = field(default_factory=Group)
    seed: int = 0
    steering: Steering | None = None
    schedule: Schedule = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "schedule", Schedule(self.pri))
        _checks.number("level_db", self.level_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        if self.pulse_power_db is not None:
            _checks.number("pulse_power_db", self.pulse_power_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)

    @property
    def codes(self) -> list[ComplexArray]:
        """The first code, and those that follow it."""
        return [self.code, *(code for _, code in self.code_changes)]

    @property
    def direct(self) -> Echo:
        """The first echo to arrive, which the clutter follows."""
        return min((echo for echo in self.echoes if echo.gain), key=lambda echo: echo.delay)

    def arrivals(
        self, origin: int, early: int, late: int, code: int = 0
    ) -> tuple[RealArray, ComplexArray]:
        """Times from `origin`, and gains, of the echoes from `early` before it to `late` after.

        They are those of the pulses that carry ``codes[code]``.
        """
        changes = [-math.inf, *(sample for sample, _ in self.code_changes), math.inf]
        paths = self.paths(origin, early, late, changes[code], changes[code + 1])
        _, times, gains = zip(*paths, strict=True)
        power = abs(self.codes[code] / abs(self.codes[code]).max()) ** 2
        return np.concatenate(times, None), self.scale(power.sum()) * np.concatenate(gains, None)

    def paths(
        self, origin: int, early: int, late: int, first: float = -math.inf, last: float = math.inf
    ) -> Iterator[tuple[Pulses, RealArray, ComplexArray]]:
        """For each echo, the pulses that arrive as for `arrivals`, their times and unscaled gains.

        They are those that leave from sample `first` up to `last`. Each has a row of arrivals, for
        the group and the clutter, of which some may lie outside the span.
        """
        slack = math.ceil(MOST_DEVIATIONS * self.jitter.time)
        steering = self.steering or Steering(
            np.ones(len(self.echoes), complex), np.ones(self.clutter.scatterers, complex)
        )
        direct = self.direct
        for echo, factor in zip(self.echoes, steering.echoes, strict=True):
            cluttered = echo is direct and steering.scatterers.size > 0
            extent = math.ceil(self.group.offsets.max() + cluttered * self.clutter.spread)
            lag, stretch = Fraction(echo.delay) - origin, 1 + Fraction(echo.drift)
            since = [(-early - slack - extent - lag) / stretch, *_finite(echo.start, first)]
            until = [(late + slack - lag) / stretch, *_finite(echo.stop, last)]
            pulses = self.schedule.pulses(max(since), min(until))
            times = float(pulses.origin * stretch + lag) + pulses.elapsed * float(stretch)
            gains = echo.gains(pulses) * self._phases(pulses)
            moves, levels = self.jitter.moves(self.seed, pulses)
            times = (times + moves)[:, None] + self.group.offsets
            gains = (gains * levels)[:, None] * self.group.gains(self.seed, pulses)
            beamed = gains * np.reshape(self.beam.gains(self.seed, pulses), (-1, 1))
            if factor:
                yield pulses, times, beamed * factor
            if cluttered:
                lit = self.beam.correlation(self.schedule.mean_interval)
                delays, scattered = self.clutter.paths(self.seed, pulses, lit)
                # A narrow beam lights some patch of clutter wherever it points.
                gains = beamed if self.beam.dwell is None else gains
                rows = len(times), delays.size * self.group.offsets.size
                gains = (gains / echo.gain)[..., None] * (scattered * steering.scatterers)[:, None]
                yield pulses, (times[..., None] + delays).reshape(rows), gains.reshape(rows)

    def scale(self, width: float) -> float:
        """The gain on a pulse of unit energy, whose energy over its peak power is `width`."""
        powers = [abs(echo.gain) ** 2 for echo in self.echoes]
        if self.pulse_power_db is not None:
            return math.sqrt(10 ** (self.pulse_power_db / 10) * width / max(powers))
        total = (sum(powers) + self.clutter.power) * sum(abs(self.group.factors) ** 2)
        return math.sqrt(10 ** (self.level_db / 10) * self.schedule.mean_interval / total)

    def _phases(self, pulses: Pulses) -> ComplexArray | float:
        if self.phase_seed is None:
            return 1.0
        turns = draws.uniform((self.phase_seed,), pulses.first, len(pulses.elapsed), 1)[:, 0]
        phases: ComplexArray = np.exp(2j * np.pi * turns)
        return phases


def _finite(*limits: float) -> list[Fraction]:
    return [Fraction(limit) for limit in limits if math.isfinite(limit)]
