# SPDX-License-Identifier: GPL-3.0-or-later
"""Combining antennas that are known to be sound, a hop at a time."""

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .._tracking.spans import Spans
from .detection import Detection
from .filters import CELL, write_powers
from .nulls import Nulls
from .pulses import intruders, known_pulses, whole
from .sweeps import slow_sweeps
from .switch import Switch
from .view import Cells, View

# Samples taken at once, and looked ahead. At 20 MS/s they hold Wi-Fi's longest transmission, and a
# few pulses of any radar. Fewer would not hide Python's overhead.
HOP = 1 << 17


class Steering:
    """Finds the pulses in each hop, learns from them, and gives out the hop before it."""

    def __init__(self, antennas: int) -> None:
        self.nulls = Nulls(antennas)
        self._detection, self._switch = Detection(), Switch(antennas)
        self._held = View.empty(antennas)
        self._clock = 0

    def take(
        self, samples: ComplexArray, power: RealArray, count: int, *, flush: bool
    ) -> tuple[ComplexArray, Spans]:
        """The samples that are done, and where they are not the first antenna's.

        The first `count` samples are real. They fill a hop, unless all that is held is to go out.
        """
        start = self._held.cells
        if len(samples) == 1 or not start + count:
            return samples[0, :count].copy(), np.zeros((0, 2), np.int64)
        view = self._held.extended(samples, power)
        self._clock += count
        found = self._find(view, start, count, flush)
        if self._learn(view, found) and self.nulls.new:
            # A new null shows the pulses that detection missed, which make it deeper.
            self._learn(view, view.mark(known_pulses(view, 0, self.nulls.losses)))
        cells, done = (view.cells, start * CELL + count) if flush else (start, start * CELL)
        out, changed = self._switch.output(view, cells, self.nulls)
        self._held = view.rest(cells, done)
        return out[:done], np.minimum(changed, done)

    def _nulled(self, view: View, start: int) -> RealArray:
        """The power behind each null, from this cell on."""
        out = np.empty((len(self.nulls.weights), view.cells), np.float32)
        for weights, row in zip(self.nulls.weights, out, strict=True) if start < view.cells else ():
            write_powers(view.samples, np.array([[start, view.cells]]), weights[None], row)
        return out[:, start:]

    def _find(self, view: View, start: int, count: int, flush: bool) -> Cells:
        """Mark the pulses that the cells from `start` on bring to light, and return those."""
        view.nulled = np.concatenate([self._held.nulled, self._nulled(view, start)], axis=1)
        known = known_pulses(view, start, self.nulls.losses)
        detected = self._detection.find(view, start, count, known, self.nulls.weights, flush=flush)
        found = whole(view, known | detected | slow_sweeps(view, start))
        return view.mark(found) | view.mark(intruders(view, start))

    def _learn(self, view: View, found: Cells) -> bool:
        """Returns whether the nulls changed."""
        if changed := self.nulls.learn(view, found, self._clock):
            view.nulled = self._nulled(view, 0)
        return changed
