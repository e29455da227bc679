# SPDX-License-Identifier: GPL-3.0-or-later
"""The antenna combiner for arrays."""

import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._tracking import spans
from .hops import LATENCY, MOST_ANTENNAS, CombinedSamples, Hops

__all__ = ["AntennaCombiner", "CombinedSamples", "antenna_rows", "combine_antennas"]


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


def _joined(results: list[CombinedSamples]) -> CombinedSamples:
    if len(results) == 1:
        return results[0]
    return replace(
        results[-1],
        samples=np.concatenate([each.samples for each in results]),
        start=results[0].start,
        combined=spans.joined(each.combined for each in results),
    )


class AntennaCombiner:
    """Null each radar with two to four coherent antennas, whatever its pulses carry.

    A transmission that a pulse hits comes out through one short filter on each antenna, and all
    else is the first antenna's. Samples come out up to `LATENCY` late, and their values do not
    depend on how the input is cut into calls. It can be copied and pickled. An antenna that is
    dead, duplicated or not coherent is named in a warning, and left out.

    Args:
        antennas: How many there are. They need no calibration.
    """

    LATENCY: int = LATENCY

    def __init__(self, antennas: int = 2) -> None:
        self._hops = Hops(antennas)

    def __copy__(self) -> "AntennaCombiner":
        return copy.deepcopy(self)

    def process(self, samples: ArrayLike) -> CombinedSamples:
        """Take the next samples, a row for each antenna, and return those that are done.

        Any that are not finite become 0.
        """
        results = self._hops.take(antenna_rows(samples, self._hops.antennas))
        return _joined(results) if results else self._hops.nothing()

    def flush(self) -> CombinedSamples:
        """Return all the samples that are held. The stream may go on."""
        return _joined(self._hops.flush())

    def held(self) -> int:
        """How many samples have gone in and not come out."""
        return self._hops.held()


def combine_antennas(samples: ArrayLike) -> CombinedSamples:
    """Run a whole recording, with a row for each antenna, through a new `AntennaCombiner`."""
    given = antenna_rows(samples)
    hops = Hops(len(given))
    return _joined([*hops.take(given), *hops.flush()])
