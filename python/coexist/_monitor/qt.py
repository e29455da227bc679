# SPDX-License-Identifier: GPL-3.0-or-later
"""PyQt5 and pyqtgraph, both of which GNU Radio's own windows need."""

import sys
from typing import Any

try:
    # First, so that pyqtgraph takes GNU Radio's binding and not a newer one.
    from PyQt5 import QtCore, QtGui, QtWidgets, sip  # noqa: I001
    import pyqtgraph
except ImportError as error:
    raise ImportError(
        f"the window of coexist.radar_monitor needs PyQt5 and pyqtgraph, which {sys.executable} "
        f"cannot import ({error}). On Debian: apt install python3-pyqt5 python3-pyqtgraph",
        name=error.name,
    ) from error

__all__ = ["QtCore", "QtGui", "QtWidgets", "pyqtgraph", "sip"]

# One for each radar, of a lightness that shows on white and on black.
COLOURS = "#2a7fde", "#e8710a", "#1e9e5a", "#c951b9", "#12a5b5", "#b8960c", "#8a6ee0", "#a8704f"
RESIDUE_COLOUR = "#e5484d"


def require_gui_thread() -> None:
    """Raise where Qt would abort the process."""
    application: Any = QtWidgets.QApplication.instance()
    if not isinstance(application, QtWidgets.QApplication):
        raise RuntimeError("make a QApplication before the widget of radar_monitor")
    if application.thread() != QtCore.QThread.currentThread():
        raise RuntimeError("ask for the widget of radar_monitor in the QApplication's thread")
