# SPDX-License-Identifier: GPL-3.0-or-later
"""Cutting any stream into hops, and steering the antennas that are sound."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._model.arrays import ComplexArray, RealArray
from .._tracking import spans
from .filters import CELL, cell_powers
from .health import Health
from .steering import HOP, Steering

MOST_ANTENNAS = 4
LATENCY = 2 * HOP
# Larger values would overflow the sums of their powers.
_LARGEST = 1e17


@dataclass(frozen=True)
class CombinedSamples:
    """Samples that are done, and what was done to them.

    Attributes:
        samples: Finite ``complex64`` values.
        start: How many samples came out before these.
        combined: Rows of ``[begin, end)``, counted like `start`, in which the antennas were
            combined. All other samples are the first antenna's own.
        nulls: How many directions are nulled, after these samples.
        faults: A sentence on each antenna that is dead, duplicated or not coherent.
    """

    samples: NDArray[np.complex64]
    start: int
    combined: NDArray[np.int64]
    nulls: int
    faults: tuple[str, ...]


def _finite_powers(samples: ComplexArray) -> RealArray:
    """Those of the cells, once the values that are not finite have been zeroed in place."""
    with np.errstate(over="ignore", invalid="ignore"):
        power = cell_powers(samples)
        if power.max(initial=0) < _LARGEST**2 / CELL:
            return power
        samples[~(abs(samples) < _LARGEST)] = 0
    return cell_powers(samples)


class Hops:
    """The combiner behind the class, the block and the commands.

    It warns of each fault that is not yet in `warned`, and adds it.
    """

    def __init__(self, antennas: int, warned: set[str] | None = None) -> None:
        self.antennas = _checks.integer("antennas", antennas, 2, MOST_ANTENNAS)
        self._health = Health(self.antennas)
        self._rows = list(range(self.antennas))
        self._steering = Steering(self.antennas)
        self._hop = np.empty((self.antennas, HOP), np.complex64)
        self._filled = self._taken = self._given = 0
        self._warned = set() if warned is None else warned

    def take(self, rows: Sequence[ComplexArray] | ComplexArray) -> list[CombinedSamples]:
        """One for each hop that these rows complete."""
        results, done, count = [], 0, len(rows[0])
        while done < count:
            size = min(HOP - self._filled, count - done)
            for row, hop in zip(rows, self._hop, strict=True):
                hop[self._filled : self._filled + size] = row[done : done + size]
            self._filled, self._taken, done = self._filled + size, self._taken + size, done + size
            if self._filled == HOP:
                results += self._step(flush=False)
        return results

    def flush(self) -> list[CombinedSamples]:
        """Those of all that is held. There is at least one."""
        return self._step(flush=True)

    def nothing(self) -> CombinedSamples:
        """The present state, with no samples."""
        return self._result(np.zeros(0, np.complex64), np.zeros((0, 2), np.int64))

    def held(self) -> int:
        """How many samples have gone in and not come out."""
        return self._taken - self._given

    def strangers(self) -> list[int]:
        """The antennas whose samples do not belong with the first one's."""
        return self._health.strangers()

    def _step(self, *, flush: bool) -> list[CombinedSamples]:
        count, self._filled = self._filled, 0
        samples = self._hop[:, : -(-count // CELL) * CELL]
        samples[:, count:] = 0
        power = _finite_powers(samples)
        self._health.examine(samples[:, :count], power[:, : count // CELL], ended=flush)
        for fault in self._health.faults().values():
            if fault not in self._warned:
                self._warned.add(fault)
                warnings.warn(fault, stacklevel=4)
        results = []
        if (rows := self._health.usable()) != self._rows:
            results.append(self._steered(samples[self._rows, :0], power[self._rows, :0], 0, True))
            self._rows, self._steering = rows, Steering(len(rows))
        if len(rows) < self.antennas:
            samples, power = samples[rows], power[rows]
        return [*results, self._steered(samples, power, count, flush)]

    def _steered(
        self, samples: ComplexArray, power: RealArray, count: int, flush: bool
    ) -> CombinedSamples:
        # Levels that are hundreds of dB apart overflow the estimates, and then give no null.
        with np.errstate(all="ignore"):
            return self._result(*self._steering.take(samples, power, count, flush=flush))

    def _result(self, samples: ComplexArray, combined: spans.Spans) -> CombinedSamples:
        start, self._given = self._given, self._given + len(samples)
        nulls, faults = len(self._steering.nulls.weights), tuple(self._health.faults().values())
        return CombinedSamples(samples, start, combined + start, nulls, faults)
