# SPDX-License-Identifier: GPL-3.0-or-later
"""The widget of ``radar_monitor``."""

from typing import Any

import numpy as np

from .feed import Feed, Picture
from .plots import LevelPlot, PulsePlot
from .qt import COLOURS, QtCore, QtGui, QtWidgets
from .table import RadarTable
from .wording import summary

# Behind white letters, in any theme.
_BADGES = {"waiting": "#6b7280", "clear": "#18794e", "acquiring": "#b45309", "locked": "#1d5fbf"}


class MonitorView(QtWidgets.QWidget):
    """Draws the feed's latest picture every `update_time` seconds. Only for the GUI's thread."""

    def __init__(self, feed: Feed, name: str, update_time: float) -> None:
        super().__init__()
        self._feed = feed
        self._drawn: tuple[Picture | None, Any] = None, None
        self._ink = QtGui.QColor()
        self.state, self.summary, self.table = QtWidgets.QLabel(), QtWidgets.QLabel(), RadarTable()
        self.pulse, self.subtracted, self.levels = PulsePlot(), PulsePlot(), LevelPlot()
        self._lay_out(name)
        self.refresh()
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(round(1000 * update_time))

    def _lay_out(self, name: str) -> None:
        self.state.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
        self.state.setMinimumWidth(self.fontMetrics().horizontalAdvance("acquiring") * 3 // 2)
        # A long summary must not widen the window.
        self.summary.setMinimumWidth(1)
        heading, plots = QtWidgets.QHBoxLayout(), QtWidgets.QHBoxLayout()
        if name:
            self.setWindowTitle(name)
            title = QtWidgets.QLabel(name)
            title.setStyleSheet("font-weight: bold")
            heading.addWidget(title)
        heading.addWidget(self.state)
        heading.addWidget(self.summary, stretch=1)
        for plot, stretch in (self.pulse, 2), (self.subtracted, 2), (self.levels, 3):
            plots.addWidget(plot, stretch)
        self.subtracted.hide()
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addLayout(heading)
        layout.addWidget(self.table)
        layout.addLayout(plots, stretch=1)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)

    def sizeHint(self) -> Any:
        """Called by Qt."""
        return QtCore.QSize(800, 300).expandedTo(self.minimumSizeHint())

    def showEvent(self, _: Any) -> None:
        """Called by Qt."""
        self.refresh()

    def _tick(self) -> None:
        if self.isVisible():
            self.refresh()

    def refresh(self) -> None:
        """Draw what has changed."""
        # A label's colour follows both the palette and a style sheet.
        if (ink := self.summary.palette().color(QtGui.QPalette.WindowText)) != self._ink:
            self._ink = ink
            for plot in self.pulse, self.subtracted, self.levels:
                plot.set_ink(ink)
        picture, settings = self._feed.picture, (self._feed.span, self.table.chosen)
        if picture is not self._drawn[0] or settings != self._drawn[1]:
            self._drawn = picture, settings
            self._draw(picture)

    def _draw(self, picture: Picture) -> None:
        report = picture.report
        state, rate = (report.state, report.samp_rate) if report else ("waiting", None)
        if state != self.state.text():
            self.state.setText(state)
            self.state.setStyleSheet(
                f"background: {_BADGES[state]}; color: white; font-weight: bold;"
                " border-radius: 4px; padding: 3px"
            )
        self.summary.setText(summary(picture))
        self.summary.setToolTip(self.summary.text())
        self.table.draw(picture)
        self.levels.draw(picture.history, self._feed.span, rate)
        if report and report.radars:
            ids = [radar.id for radar in report.radars]
            index = ids.index(self.table.chosen) if self.table.chosen in ids else 0
            title = f"Pulse of radar {ids[index]}" if ids[index] else "Pulse"
            colour = COLOURS[picture.colours[index]]
            self.pulse.draw(title, report.radars[index].pulse, rate, colour)
        else:
            self.pulse.draw("Pulse", np.zeros(0, complex), rate, COLOURS[0])
        if picture.subtracted is not None:
            self.subtracted.draw("Last subtracted", picture.subtracted, rate, "#8b8d98")
            self.subtracted.show()
