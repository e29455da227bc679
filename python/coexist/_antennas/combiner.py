# SPDX-License-Identifier: GPL-3.0-or-later
"""The antenna combiner for arrays."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._model.arrays import ComplexArray, RealArray
from .._tracking import spans
from .filters import CELL, cell_powers
from .health import Health
from .steering import HOP, Steering

MOST_ANTENNAS = 4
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


def antenna_rows(samples: ArrayLike, antennas: int | None = None) -> NDArray[np.complex64]:
    """Samples with a row for each antenna."""
    given = _checks.numbers("samples", samples)
    allowed = range(2, MOST_ANTENNAS + 1) if antennas is None else [antennas]
    if given.ndim != 2 or len(given) not in allowed:
        count = antennas or f"2 to {MOST_ANTENNAS}"
        raise ValueError(
            f"samples must have a row for each of {count} antennas, not shape {given.shape}"
        )
    with np.errstate(over="ignore"):
        return np.asarray(given, np.complex64)


def _finite_powers(samples: ComplexArray) -> RealArray:
    """Those of the cells, once the values that are not finite have been zeroed in place."""
    with np.errstate(over="ignore", invalid="ignore"):
        power = cell_powers(samples)
        if power.max(initial=0) < _LARGEST**2 / CELL:
            return power
        samples[~(abs(samples) < _LARGEST)] = 0
    return cell_powers(samples)


class AntennaCombiner:
    """Null each radar with two to four coherent antennas, whatever its pulses carry.

    A transmission that a pulse hits comes out through one short filter on each antenna, and all
    else is the first antenna's. Samples come out up to `LATENCY` late, and their values do not
    depend on how the input is cut into calls. It can be copied and pickled. An antenna that is
    dead, duplicated or not coherent is named in a warning, and left out.

    Args:
        antennas: How many there are. They need no calibration.
    """

    LATENCY: int = 2 * HOP

    def __init__(self, antennas: int = 2) -> None:
        self._antennas = _checks.integer("antennas", antennas, 2, MOST_ANTENNAS)
        self._health = Health(self._antennas)
        self._rows = list(range(self._antennas))
        self._steering = Steering(self._antennas)
        self._hop = np.empty((self._antennas, HOP), np.complex64)
        self._filled = self._taken = self._given = 0
        self._warned: set[str] = set()

    def __copy__(self) -> "AntennaCombiner":
        return copy.deepcopy(self)

    def process(self, samples: ArrayLike) -> CombinedSamples:
        """Take the next samples, a row for each antenna, and return those that are done.

        Any that are not finite become 0.
        """
        return self._joined(self._results(antenna_rows(samples, self._antennas)))

    def flush(self) -> CombinedSamples:
        """Return all the samples that are held. The stream may go on."""
        return self._joined(self._step(flush=True))

    def held(self) -> int:
        """How many samples have gone in and not come out."""
        return self._taken - self._given

    def _results(self, rows: Sequence[ComplexArray] | ComplexArray) -> list[CombinedSamples]:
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

    def _step(self, *, flush: bool) -> list[CombinedSamples]:
        count, self._filled = self._filled, 0
        samples = self._hop[:, : -(-count // CELL) * CELL]
        samples[:, count:] = 0
        power = _finite_powers(samples)
        self._health.examine(samples[:, :count], power[:, : count // CELL], ended=flush)
        results = []
        if (rows := self._health.usable()) != self._rows:
            results.append(self._steered(samples[self._rows, :0], power[self._rows, :0], 0, True))
            self._rows, self._steering = rows, Steering(len(rows))
        if len(rows) < self._antennas:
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

    def _joined(self, results: list[CombinedSamples]) -> CombinedSamples:
        results = results or [self._result(np.zeros(0, np.complex64), np.zeros((0, 2), np.int64))]
        self._warn(results)
        if len(results) == 1:
            return results[0]
        return replace(
            results[-1],
            samples=np.concatenate([each.samples for each in results]),
            start=results[0].start,
            combined=spans.joined(each.combined for each in results),
        )

    def _warn(self, results: list[CombinedSamples]) -> None:
        for fault in (fault for each in results for fault in each.faults):
            if fault not in self._warned:
                self._warned.add(fault)
                warnings.warn(fault, stacklevel=4)


def combine_antennas(samples: ArrayLike) -> CombinedSamples:
    """Run a whole recording, with a row for each antenna, through a new `AntennaCombiner`."""
    given = antenna_rows(samples)
    combiner = AntennaCombiner(len(given))
    return combiner._joined([*combiner._results(given), *combiner._step(flush=True)])
