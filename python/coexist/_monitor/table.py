# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of radars."""

from .feed import Picture
from .messages import MOST_RADARS
from .qt import COLOURS, QtCore, QtGui, QtWidgets
from .wording import COLUMNS, cells

# The table's height in rows. Between these it grows with the radars, and then it scrolls.
_FEWEST_ROWS, _MOST_ROWS = 1, 4


class RadarTable(QtWidgets.QTableWidget):
    """A row for each radar, in the order of their ids, so that the rows hold still."""

    def __init__(self) -> None:
        super().__init__(MOST_RADARS, len(COLUMNS))
        self.chosen: int | None = None
        self._ids: list[int] = []
        self._rows = _FEWEST_ROWS
        self.setHorizontalHeaderLabels(list(COLUMNS))
        for column, meaning in enumerate(COLUMNS.values()):
            self.horizontalHeaderItem(column).setToolTip(meaning)
            for row in range(MOST_RADARS):
                self.setItem(row, column, QtWidgets.QTableWidgetItem())
        self.setEditTriggers(self.NoEditTriggers)
        self.setSelectionMode(self.NoSelection)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollMode(self.ScrollPerPixel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(QtCore.Qt.AlignmentFlag.AlignLeft)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.resizeColumnsToContents()
        self.cellClicked.connect(self._choose)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)

    def draw(self, picture: Picture) -> None:
        """Replace the rows. The table only grows, so that the window's layout settles."""
        report = picture.report
        radars = zip(report.radars if report else (), picture.colours, strict=True)
        rows = sorted(radars, key=lambda row: row[0].id)
        self._ids = [radar.id for radar, _ in rows]
        for row in range(MOST_RADARS):
            self.setRowHidden(row, row >= len(rows))
        for row, (radar, colour) in enumerate(rows):
            swatch = QtGui.QColor(COLOURS[colour])
            self.item(row, 0).setData(QtCore.Qt.ItemDataRole.DecorationRole, swatch)
            for column, text in enumerate(cells(radar, report.samp_rate if report else None)):
                self.item(row, column).setText(text)
        for column in range(len(COLUMNS) - 1):
            if (width := self.sizeHintForColumn(column)) > self.columnWidth(column):
                self.setColumnWidth(column, width + self.fontMetrics().height())
        self._rows = min(max(self._rows, len(rows)), _MOST_ROWS)
        self._fit_height()

    def _fit_height(self) -> None:
        bar, header = self.horizontalScrollBar(), self.horizontalHeader()
        rows = self._rows * self.verticalHeader().defaultSectionSize()
        below = bar.sizeHint().height() if bar.maximum() else 0
        self.setFixedHeight(header.sizeHint().height() + rows + below + 2 * self.frameWidth())

    def _choose(self, row: int, _: int) -> None:
        self.chosen = self._ids[row]
