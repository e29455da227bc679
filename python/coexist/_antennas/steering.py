# SPDX-License-Identifier: GPL-3.0-or-later
"""Combining antennas that are known to be sound, a hop at a time."""

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .._native import core
from .._tracking import spans
from . import filters
from .choice import Parts, choose
from .filters import CELL, LEAD
from .nulls import Nulls
from .pulses import Cells, Detection, intruders, known_pulses
from .view import View

# Samples taken at once, and looked ahead. At 20 MS/s they hold the longest frame of 802.11a's usual
# size, and a few pulses of any radar.
HOP = 1 << 16
# A transmission that outlasts any frame of Wi-Fi at 20 MS/s is taken to have no end.
_ENDLESS = 1 << 17
# The share by which its weights may then change in a hop: -30 dB in 200 microseconds.
_GLIDE = 0.5
# A null that costs such a link more than half of its power must leave it this far over the noise.
_AMPLE_SNR = 100


class Steering:
    """Finds the pulses in each hop, learns from them, and gives out the hop before it."""

    def __init__(self, antennas: int) -> None:
        self.nulls = Nulls(antennas)
        self._detection = Detection()
        self._first = self._weights = filters.alone(0, antennas)
        self._held = View(
            np.zeros((antennas, LEAD), np.complex64),
            np.zeros((antennas, 0), np.float32),
            np.zeros(0, bool),
        )
        self._clock = 0
        # Samples that have gone out of the present transmission, or 0 in a silence.
        self._lasted = 0

    def take(
        self, samples: ComplexArray, power: RealArray, count: int, *, flush: bool
    ) -> tuple[ComplexArray, spans.Spans]:
        """The samples that are done, and where they are not the first antenna's.

        The first `count` samples are real. They fill a hop, unless all that is held is to go out.
        """
        if len(samples) == 1:
            return samples[0, :count].copy(), np.zeros((0, 2), np.int64)
        held, start = self._held, self._held.cells
        view = View(
            np.concatenate([held.samples, samples], axis=1),
            np.concatenate([held.power, power], axis=1),
            np.concatenate([held.pulse, np.zeros(power.shape[1], bool)]),
        )
        self._clock += count
        if not view.cells:
            return np.zeros(0, np.complex64), np.zeros((0, 2), np.int64)
        view.nulled = held.nulled
        found = self._find(view, start, count, flush)
        if self.nulls.learn(view, found, self._clock):
            view.nulled = filters.cell_powers(self._nulled(view, 0))
        done = start * CELL + count if flush else start * CELL
        out, changed = self._combine(view, view.cells if flush else start)
        kept = slice(view.cells if flush else start, None)
        self._held = View(
            view.samples[:, done : LEAD + start * CELL + count],
            view.power[:, kept],
            view.pulse[kept],
        )
        self._held.nulled = view.nulled[:, kept]
        return out[:done], np.minimum(changed, done)

    def _nulled(self, view: View, start: int) -> ComplexArray:
        """From this cell on, behind each null."""
        part = view.part(start, view.cells)
        out = np.empty((len(self.nulls.weights), part.shape[1] - LEAD), np.complex64)
        for weights, row in zip(self.nulls.weights, out, strict=True):
            core.filter_spans(part, np.array([[0, len(row)]]), weights[None], row)
        return out

    def _find(self, view: View, start: int, count: int, flush: bool) -> Cells:
        """Mark the pulses that the cells from `start` on bring to light, and return those."""
        found, heard = np.zeros(view.cells, bool), view.part(start, view.cells)[0, LEAD:]
        if count and len(self.nulls.weights):
            nulled = self._nulled(view, start)
            powers = filters.cell_powers(nulled)
            view.nulled = np.concatenate([view.nulled, powers], axis=1)
            found = known_pulses(view, start, self.nulls.losses)
            # Detection then spends its time only on what no null explains.
            heard, rows = heard.copy(), nulled.reshape(len(nulled), -1, CELL)
            for first, end in spans.runs(found[start:]).tolist():
                cells = slice(max(first - 1, 0), end + 1)
                best = powers[:, cells].sum(axis=1).argmin()
                heard.reshape(-1, CELL)[cells] = rows[best, cells]
        elif count:
            view.nulled = np.zeros((0, view.cells), np.float32)
        for begin, end in self._detection.find(heard[:count], flush=flush).tolist():
            found[start + begin // CELL : start - (-end // CELL)] = True
        found &= ~view.pulse
        view.pulse |= found
        more = intruders(view, start)
        view.pulse |= more
        return found | more

    def _combine(self, view: View, count: int) -> tuple[ComplexArray, spans.Spans]:
        """The output for so many cells, and where it is not the first antenna."""
        out = view.part(0, count)[0, LEAD:].copy()
        if not count or (not len(view.nulled) and self._weights is self._first):
            # Not knowing where the silences were, it must take a transmission to be under way.
            self._lasted = min(self._lasted + count * CELL, _ENDLESS - HOP)
            return out, np.zeros((0, 2), np.int64)
        parts = choose(view, count)
        places = np.minimum(parts.cells, count) * CELL
        options = [self._first, *self.nulls.weights]
        chosen = [options[choice] for choice in parts.choices]
        goes_on = self._lasted > 0 and not parts.silent[0]
        before = self._weights
        if goes_on:
            endless = self._lasted >= _ENDLESS
            chosen[0] = self._glide(view, parts, places[0, 1]) if endless else before
        changed = [row for row, weights in enumerate(chosen) if weights is not self._first]
        if changed:
            weights = np.array([chosen[row] for row in changed])
            core.filter_spans(view.samples, places[changed], weights, out)
        if goes_on and chosen[0] is not before:
            end = places[0, 1]
            old = filters.filtered(view.samples[:, : LEAD + end], before)
            out[:end] = old + (out[:end] - old) * np.linspace(0, 1, end, dtype=np.float32)
            changed = sorted({0, *changed})
        self._weights = chosen[-1]
        earlier = self._lasted if goes_on and len(chosen) == 1 else 0
        self._lasted = 0 if parts.silent[-1] else earlier + int(places[-1, 1] - places[-1, 0])
        return out, spans.joined([places[changed]])

    def _glide(self, view: View, parts: Parts, samples: int) -> ComplexArray:
        """The weights after so many samples of a slow move, which a receiver takes for fading."""
        links = parts.links[:, 0]
        nulled = len(links) > 1 and links[1] > min(links[0] / 2, _AMPLE_SNR)
        goal = self.nulls.weights[0] if nulled else self._first
        if goal is self._weights:
            return goal
        noise = view.noise / view.noise[0]
        turn = np.exp(1j * np.angle((goal.conj() * self._weights * noise).sum()))
        # The first antenna must come out as it is, so the way back cannot choose its phase.
        step = (goal * np.complex64(turn) if nulled else goal) - self._weights
        share = _GLIDE * samples / HOP / np.sqrt((abs(step) ** 2 * noise).sum() + 1e-30)
        if share >= 1 and not nulled:
            return self._first
        return self._weights + np.float32(min(share, 1)) * step
