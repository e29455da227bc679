# SPDX-License-Identifier: GPL-3.0-or-later
"""Making the output, with weights that change only where no receiver minds."""

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .._native import core
from .._tracking import spans
from . import filters
from .choice import choose
from .filters import CELL, LEAD
from .nulls import Nulls
from .phase_noise import remove_phase_noise
from .stations import Stations
from .view import View

# A transmission that outlasts any frame of Wi-Fi at 20 MS/s is taken to have no end.
_ENDLESS = 1 << 17
# Its weights may then change by their own size in so many samples: by -30 dB in 4,000.
_GLIDE = 1 << 17
# A null that costs such a link more than 6 dB must leave it this far over the noise.
_AMPLE_SNR = 100
# Weights that lie closer differ only by rounding.
_SAME = 1e-5


class Switch:
    """A transmission keeps the weights with which it began. Those of an endless one glide."""

    def __init__(self, antennas: int) -> None:
        self._first = self._weights = filters.alone(0, antennas)
        self._stations = Stations()
        # Samples that have gone out of the present transmission, or 0 in a silence.
        self._lasted = 0

    def output(self, view: View, count: int, nulls: Nulls) -> tuple[ComplexArray, spans.Spans]:
        """For the first so many cells, and where it is not the first antenna."""
        out = view.part(0, count)[0, LEAD:].copy()
        if not count or (not len(nulls.weights) and self._weights is self._first):
            # Silences are not looked for, so a frame may be under way.
            self._lasted = 1 if count else self._lasted
            return out, np.zeros((0, 2), np.int64)
        parts = choose(view, count, nulls.evenness, self._stations)
        places, options = np.minimum(parts.cells, count) * CELL, [self._first, *nulls.weights]
        chosen, before, end = [options[each] for each in parts.choices], self._weights, places[0, 1]
        earlier = 0 if parts.silent[0] else self._lasted
        if earlier:
            chosen[0] = before
        if glides := earlier >= _ENDLESS:
            chosen[0] = self._glide(nulls, parts.links[:, 0], view.noise, end)
        nulled = {row: weights for row, weights in enumerate(chosen) if weights is not self._first}
        if changed := list(nulled):
            core.filter_spans(view.samples, places[changed], np.array([*nulled.values()]), out)
            remove_phase_noise(view, parts, nulled, self._stations, out)
        if glides and chosen[0] is not before:
            old = filters.filtered(view.samples[:, : LEAD + end], before)
            out[:end] = old + (out[:end] - old) * np.linspace(0, 1, end, dtype=np.float32)
            changed = sorted({0, *changed})
        self._weights, last = chosen[-1], int(places[-1, 1] - places[-1, 0])
        self._lasted = 0 if parts.silent[-1] else last + earlier * (len(chosen) == 1)
        return out, spans.joined([places[changed]])

    def _glide(self, nulls: Nulls, links: RealArray, noise: RealArray, count: int) -> ComplexArray:
        """The weights after so many samples of a slow move, which a receiver takes for fading."""
        nulled = len(links) > 1 and links[1] > min(links[0] / 4, _AMPLE_SNR)
        goal, now, noise = (
            nulls.weights[0] if nulled else self._first,
            self._weights,
            noise / noise[0],
        )
        if nulled:
            # In phase with the present weights, so that the way there does not pass through zero.
            goal = goal * np.complex64(np.exp(1j * np.angle((goal.conj() * now * noise).sum())))
        distance = np.sqrt((abs(goal - now) ** 2 * noise).sum())
        if nulled and distance < _SAME:
            return now
        reach = count / _GLIDE
        return goal if distance <= reach else now + np.float32(reach / distance) * (goal - now)
