# SPDX-License-Identifier: GPL-3.0-or-later
"""The plots of a pulse and of the levels.

Every item is made once. Qt objects left as garbage could be collected in a block's thread.
"""

import math
from typing import Any

import numpy as np

from .._model.arrays import ComplexArray
from .feed import Point
from .measures import outline
from .qt import COLOURS, RESIDUE_COLOUR, QtCore, QtGui, QtWidgets, pyqtgraph

# The axis of levels moves in steps of so many dB, so that it seldom does, and within this limit.
_LEVEL_STEP, _LEVEL_LIMIT = 10, 200
_MOST_STEPS = 5


class _Plot(pyqtgraph.PlotWidget):
    """A plot on the window's own background."""

    def __init__(self, quantity: str, least_width: int) -> None:
        super().__init__(background=None, enableMenu=False)
        self._names = {"title": "", "left": quantity, "bottom": ""}
        self._ink = QtGui.QColor()
        self.setStyleSheet("background: transparent; border: none")
        self.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        self.setMinimumSize(least_width, 170)
        self.showGrid(x=True, y=True, alpha=0.15)
        for side in "left", "bottom":
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=1)

    def set_ink(self, ink: Any) -> None:
        """Draw the axes and the words in the theme's colour."""
        self._ink = ink
        self.setTitle(self._names["title"], color=ink)
        for side in "left", "bottom":
            axis = self.getAxis(side)
            axis.setLabel(self._names[side])
            axis.setPen(ink)
            axis.setTextPen(ink)

    def _name(self, title: str, across: str) -> None:
        if (title, across) != (self._names["title"], self._names["bottom"]):
            self._names |= {"title": title, "bottom": across}
            self.set_ink(self._ink)


class PulsePlot(_Plot):
    """A pulse's envelope and its real part, against its peak. The mouse zooms in time."""

    def __init__(self) -> None:
        super().__init__("Amplitude", 190)
        self.setMouseEnabled(x=True, y=False)
        self.setYRange(-1.3, 1.3, padding=0)
        self.getAxis("left").setTicks([[(value, str(value)) for value in (-1, 0, 1)]])
        self.real, self.envelope = (
            self.plot(autoDownsample=True, downsampleMethod="peak") for _ in range(2)
        )

    def draw(self, title: str, samples: ComplexArray, rate: float | None, colour: str) -> None:
        """Replace the pulse, which may have no samples."""
        self._name(title, "Time (µs)" if rate else "Samples")
        times, samples = outline(samples)
        times = times * (1e6 / rate if rate else 1)
        # Zoomed far out, the curves would be decimated to nothing.
        self.setLimits(maxXRange=1.2 * times[-1] if len(times) else None)
        faint = QtGui.QColor(colour)
        faint.setAlpha(150)
        self.real.setData(times, samples.real, pen=faint)
        self.envelope.setData(times, abs(samples), pen=pyqtgraph.mkPen(colour, width=2))


class LevelPlot(_Plot):
    """Each radar's level, and the residue, up to the latest report."""

    def __init__(self) -> None:
        super().__init__("dB over the link", 240)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.curves = [
            self.plot(pen=pyqtgraph.mkPen(colour, width=2), connect="finite")
            for colour in (*COLOURS, RESIDUE_COLOUR)
        ]
        link = pyqtgraph.mkPen("gray", style=QtCore.Qt.PenStyle.DashLine)
        self.addItem(pyqtgraph.InfiniteLine(0, angle=0, pen=link))

    def draw(self, history: tuple[Point, ...], span: float, rate: float | None) -> None:
        """Draw each level as a step from the point before, so that a lone one shows too."""
        title = f'Level and <span style="color: {RESIDUE_COLOUR}">residue</span>'
        self._name(title, "Time (s)" if rate else "Millions of samples")
        times = np.array([point.time - history[-1].time for point in history])
        levels = np.reshape([point.levels for point in history], (-1, len(self.curves)))
        levels = levels.clip(-_LEVEL_LIMIT, _LEVEL_LIMIT)
        edges = np.repeat(times, 2)[1:-1].clip(-span)
        for curve, column in zip(self.curves, levels[1:].T, strict=True):
            if np.isfinite(column).any():
                curve.setData(edges, np.repeat(column, 2))
            else:
                curve.clear()
        known = levels[np.isfinite(levels)] / _LEVEL_STEP
        low, high = math.floor(known.min(initial=-1)), math.ceil(known.max(initial=1))
        self.setXRange(-span, 0)
        self.setYRange(low * _LEVEL_STEP, high * _LEVEL_STEP, padding=0.12)
        # Left to itself, a low plot would number only 0.
        spacing = _LEVEL_STEP * math.ceil((high - low) / _MOST_STEPS)
        self.getAxis("left").setTickSpacing(levels=[(spacing, 0)])
