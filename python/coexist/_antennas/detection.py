# SPDX-License-Identifier: GPL-3.0-or-later
"""The raw canceller's detection, on the samples that the nulls do not explain."""

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .._native import core
from .._tracking import spans
from .._tracking.core_owner import CoreOwner
from .._tracking.spans import Spans
from .filters import CELL, LEAD
from .view import Cells, View

# A cell of OFDM stays under this factor of the link's loudest power.
_STANDS_OUT = 4
# While the nulls explain every pulse, one look in so many follows the link's level.
_ROUTINE = 8
# Samples that a slow sweep lasts, and no preamble or overshoot does.
_SWEEP = 2048


class _Detector(CoreOwner):
    """That of `PulseCanceller` on one antenna, with nothing fitted or changed."""

    _core: core.PulseCanceller

    def __init__(self) -> None:
        self._make_core(core.PulseCanceller, core.PulseCanceller.latency, True, 0, False)

    def stands_out(self, power: RealArray) -> bool:
        return bool(power.max(initial=0) > _STANDS_OUT * self._core.link_power())

    def find(self, samples: ComplexArray, flush: bool) -> Spans:
        """The pulses that the next samples complete, counted from the first of those."""
        held = self._core.held()
        spare = np.empty(held + len(samples), np.complex64)
        return self._core.process(samples, flush, -held, spare, False)[3]

    def skip(self, count: int) -> Spans:
        """The same, for so many samples that need no look."""
        pulses = self.find(np.zeros(0, np.complex64), True)
        self._core.skip(count)
        return pulses


def _without(pulses: Cells, view: View, start: int, nulls: ComplexArray) -> ComplexArray:
    """The first antenna from this cell on, with the quietest null in the place of each pulse."""
    part, runs = view.part(start, view.cells), spans.runs(pulses[start:])
    out = part[0, LEAD:].copy()
    if len(runs):
        runs = np.clip(runs + np.array([-1, 1]), 0, view.cells - start)
        left = np.add.reduceat(
            np.pad(view.nulled[:, start:], [(0, 0), (0, 1)]), runs.ravel(), axis=1
        )
        core.filter_spans(part, runs * CELL, nulls[left[:, ::2].argmin(axis=0)], out)
    return out


class Detection:
    """Until there is a null it looks for slow sweeps at the second antenna too.

    Fading breaks one up at the first antenna now and then, and it has no edge to be found by.
    """

    def __init__(self) -> None:
        self._first, self._second = _Detector(), _Detector()
        self._looks = 0

    def find(
        self, view: View, start: int, count: int, known: Cells, nulls: ComplexArray, *, flush: bool
    ) -> Cells:
        """The pulses that `count` new samples from the cell `start` bring to light.

        The `nulls` take down the `known` pulses.
        """
        self._looks += 1
        first, second = view.part(start, view.cells)[:2, LEAD:]
        looks, sweeps = True, self._second.stands_out(view.power[1, start:])
        if len(nulls):
            rest = np.minimum(view.power[0, start:], view.nulled[:, start:].min(axis=0))
            looks, sweeps = self._looks % _ROUTINE == 0 or self._first.stands_out(rest), False
            first = _without(known, view, start, nulls) if looks else first
        pulses = self._first.find(first[:count], flush) if looks else self._first.skip(count)
        others = self._second.find(second[:count], flush) if sweeps else self._second.skip(count)
        found = np.zeros(view.cells, bool)
        for begin, end in np.vstack([pulses, others[np.diff(others)[:, 0] > _SWEEP]]).tolist():
            found[start + begin // CELL : start - (-end // CELL)] = True
        return found
