# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of radar_monitor, in processes of its own, since a QApplication lives for ever."""

import json
import os
import subprocess
import sys

import pytest

from folders import ROOT

LOOK = """
import json, math, threading
import numpy as np
from PyQt5 import Qt, QtTest, sip
from gnuradio import coexist
from gnuradio.coexist._blocks.radar_reports import samples_message
from monitors import deliver, message, radar, unknown_radar

monitor, seen = coexist.radar_monitor("Roof", span=1, update_time=0.01), {}

def refusal():
    try:
        monitor.widget()
    except RuntimeError as error:
        seen.setdefault("refusals", []).append(str(error))

def aside(action, *arguments):
    thread = threading.Thread(target=action, args=arguments)
    thread.start()
    thread.join()

def describe():
    table, curves = view.table, view.levels.curves
    return {
        "state": view.state.text(),
        "summary": view.summary.text(),
        "rows": [table.item(r, 0).text() for r in range(8) if not table.isRowHidden(r)],
        "pulse": [view.pulse.plotItem.titleLabel.text, view.pulse.getAxis("bottom").labelText],
        "length": 0 if view.pulse.envelope.xData is None else view.pulse.envelope.xData[-1],
        "peaks": [round(np.nanmax(curve.yData)) for curve in curves if curve.yData is not None],
        "subtracted": view.subtracted.isVisible(),
        "ink": view.levels.getAxis("left").textPen().color().name(),
    }

def look(name, *messages, port="radar"):
    before = describe()
    aside(deliver, monitor, port, *messages)
    assert describe() == before, "a widget was changed from another thread"
    while view._drawn[0] is not monitor._feed.picture:
        app.processEvents()
    view.refresh()
    view.grab()
    seen[name] = describe()

refusal()
app = Qt.QApplication([])
aside(refusal)
view = sip.wrapinstance(monitor.qwidget(), Qt.QWidget)
assert view is monitor.widget()
view.show()
look("start")
look("clear", message(0, state="clear", residue_db=-math.inf))
short = radar(2, 30, pulse=np.ones(21, complex))
look("two", *(message(n * 10**6, short, radar(1, 10), clipping_db=5.2) for n in (1, 2)))
cell = view.table.visualItemRect(view.table.item(0, 1)).center()
QtTest.QTest.mouseClick(view.table.viewport(), Qt.Qt.LeftButton, pos=cell)
look("clicked")
look("subtracted", samples_message(np.ones(100_000, complex), 0), port="pulse")
look("no rate", message(3 * 10**6, radar(rate=1), rate=None))
look("unknown", message(0, unknown_radar(), state="acquiring", residue_db=math.nan))
view.setStyleSheet("* { color: #eeeeee; background: black }")
look("dark", message(10**6, radar(1, 3000, pulse=np.ones(1, complex)), residue_db=-1e300))
print(json.dumps(seen))
"""
WITHOUT_QT = """
import sys
sys.modules.update(PyQt5=None, pyqtgraph=None)
from gnuradio.coexist import *
monitor = radar_monitor()
pulse_canceller()
monitor.widget()
"""


def python(script):
    path = f"{ROOT / 'tests'}{os.pathsep}{os.environ['PYTHONPATH']}"
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": path}
    options = {"env": env, "capture_output": True, "text": True, "timeout": 120}
    return subprocess.run([sys.executable, "-c", script], check=False, **options)


@pytest.fixture(scope="module")
def seen():
    done = python(LOOK)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert "Traceback" not in done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_it_says_when_there_is_no_report_and_no_radar(seen):
    assert [seen[step]["state"] for step in ("start", "clear")] == ["waiting", "clear"]
    assert (seen["clear"]["summary"], seen["clear"]["rows"]) == ("No radar", [])


def test_each_radar_has_a_row_and_a_curve(seen):
    assert (seen["two"]["state"], seen["two"]["rows"]) == ("locked", ["1", "2"])
    assert seen["two"]["peaks"] == [30, 10, -30]
    assert "Residue -30.0 dB" in seen["two"]["summary"]
    assert "lower the gain by 6 dB" in seen["two"]["summary"]


def test_the_pulse_is_the_strongest_radars_until_a_row_is_clicked(seen):
    assert (seen["two"]["pulse"], seen["two"]["length"]) == (["Pulse of radar 2", "Time (µs)"], 1)
    assert seen["clicked"]["pulse"][0] == "Pulse of radar 1"
    assert seen["clicked"]["length"] == pytest.approx(9.95)
    assert (seen["no rate"]["pulse"][1], seen["no rate"]["length"]) == ("Samples", 199)


def test_what_was_subtracted_has_a_plot_once_it_comes(seen):
    assert (seen["clicked"]["subtracted"], seen["subtracted"]["subtracted"]) == (False, True)


def test_unknown_and_absurd_values_are_drawn(seen):
    assert [seen["unknown"][key] for key in ("rows", "peaks", "length")] == [["1"], [], 0]
    assert seen["dark"]["peaks"] == [200, -200]


def test_the_plots_follow_the_theme(seen):
    assert (seen["start"]["ink"], seen["dark"]["ink"]) == ("#000000", "#eeeeee")


def test_it_raises_where_qt_would_abort(seen):
    early, elsewhere = seen["refusals"]
    assert "make a QApplication" in early
    assert "thread" in elsewhere


def test_only_the_window_needs_qt():
    last = python(WITHOUT_QT).stderr.splitlines()[-1]
    assert last.startswith("ImportError: the window of coexist.radar_monitor needs PyQt5")
