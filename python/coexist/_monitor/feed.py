# SPDX-License-Identifier: GPL-3.0-or-later
"""What the messages so far have said, handed from the block's thread to the GUI's."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .messages import MOST_RADARS, Report

# Points in the history, about one for each pixel. Each keeps the peak of the reports within it.
POINTS = 500
# With no sample rate, the history's unit of time is this many samples.
NOMINAL_RATE = 1e6
# Samples under this share of the recent peak are a tail. The peak decays with each message, so
# that a radar which has become weaker is soon shown again.
_TAIL, _DECAY = 0.3, 0.8


class Point(NamedTuple):
    """A time, and the decibels of the radar of each colour and then of the residue, or NaN."""

    time: float
    levels: RealArray


@dataclass(frozen=True)
class Picture:
    """All that the view draws. `colours` has an index for each of the report's radars."""

    report: Report | None = None
    colours: tuple[int, ...] = ()
    history: tuple[Point, ...] = ()
    subtracted: ComplexArray | None = None
    malformed: int = 0


class Feed:
    """One thread adds messages, and any may read `picture` and set `span`.

    The picture is replaced whole rather than locked: Ctrl-C may interrupt the GUI's thread
    anywhere, and its handler then waits for the block's.
    """

    def __init__(self, span: float) -> None:
        self.span = span
        self.picture = Picture()
        self._least_peak = 0.0
        # The id that holds each colour, the one seen longest ago first.
        self._owners: dict[int, int | None] = dict.fromkeys(range(MOST_RADARS))

    def add_report(self, report: Report) -> None:
        """Show this report, and extend the history to it."""
        before, history = self.picture.report, self.picture.history
        if before and (report.sample < before.sample or report.samp_rate != before.samp_rate):
            history = ()
        colours = self._colours([radar.id for radar in report.radars])
        levels = np.full(MOST_RADARS + 1, math.nan)
        # A canceller remembers a radar that has gone, at its last level.
        if report.state != "clear":
            levels[list(colours)] = [radar.level_db for radar in report.radars]
        levels[-1] = report.residue_db
        levels[~np.isfinite(levels)] = math.nan
        point = Point(report.sample / (report.samp_rate or NOMINAL_RATE), levels)
        history = _extended(history, point, self.span)
        self.picture = replace(self.picture, report=report, colours=colours, history=history)

    def add_pulse(self, samples: ComplexArray) -> None:
        """Show these samples, unless they are from a symbol that had no pulse, or only its tail."""
        if peak := abs(samples).max(initial=0):
            self._least_peak = max(_TAIL * peak, _DECAY * self._least_peak)
            if peak >= self._least_peak:
                self.picture = replace(self.picture, subtracted=samples)

    def add_malformed(self) -> None:
        """Count a message that could not be read."""
        self.picture = replace(self.picture, malformed=self.picture.malformed + 1)

    def _colours(self, ids: list[int]) -> tuple[int, ...]:
        """A radar keeps its colour, and a new one takes the colour that has been free longest."""
        held = {owner: colour for colour, owner in self._owners.items()}
        free = (colour for colour, owner in list(self._owners.items()) if owner not in ids)
        colours = {each: held[each] if each in held else next(free) for each in dict.fromkeys(ids)}
        for owner, colour in colours.items():
            del self._owners[colour]
            self._owners[colour] = owner
        return tuple(colours[each] for each in ids)


def _extended(history: tuple[Point, ...], point: Point, span: float) -> tuple[Point, ...]:
    step = span / POINTS
    if history and history[-1].time // step == point.time // step:
        point = point._replace(levels=np.fmax(history[-1].levels, point.levels))
        history = history[:-1]
    # One point from before the span stays, so that the curves reach the plot's edge.
    while len(history) > 1 and history[1].time < point.time - span:
        history = history[1:]
    return (*history, point)
