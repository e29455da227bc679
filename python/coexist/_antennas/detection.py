# SPDX-License-Identifier: GPL-3.0-or-later
"""The raw canceller's detection, on the samples that the nulls do not explain."""

import numpy as np

from .._model.arrays import ComplexArray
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


class Detection(CoreOwner):
    """That of `PulseCanceller` on the first antenna, with nothing fitted or changed."""

    _core: core.PulseCanceller

    def __init__(self) -> None:
        self._make_core(core.PulseCanceller, core.PulseCanceller.latency, True, 0, False)
        self._looks = 0

    def find(
        self, view: View, start: int, count: int, known: Cells, nulls: ComplexArray, *, flush: bool
    ) -> Cells:
        """The pulses that `count` new samples from the cell `start` bring to light.

        The `nulls` take down the `known` pulses.
        """
        self._looks += 1
        if not len(nulls):
            pulses = self._pulses(view.part(start, view.cells)[0, LEAD:][:count], flush)
        elif self._looks % _ROUTINE == 0 or self._unexplained(view, start):
            pulses = self._pulses(_without(known, view, start, nulls)[:count], flush)
        else:
            pulses = self._pulses(np.zeros(0, np.complex64), True)
            self._core.skip(count)
        found = np.zeros(view.cells, bool)
        for begin, end in pulses.tolist():
            found[start + begin // CELL : start - (-end // CELL)] = True
        return found

    def _unexplained(self, view: View, start: int) -> bool:
        """Whether anything is louder than the link has been, even behind the nulls."""
        rest = np.minimum(view.power[0, start:], view.nulled[:, start:].min(axis=0))
        return bool(rest.max(initial=0) > _STANDS_OUT * self._core.link_power())

    def _pulses(self, samples: ComplexArray, flush: bool) -> Spans:
        """Those that the next samples complete, counted from the first of these."""
        held = self._core.held()
        spare = np.empty(held + len(samples), np.complex64)
        return self._core.process(samples, flush, -held, spare, False)[3]
