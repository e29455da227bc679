# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles and runs, and so does the command that wraps one."""

import json
import os
import re
import subprocess
import sys

import pytest
import yaml

from folders import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
# A driver's figures go to a file, since the blocks log to its output from their own threads.
REPORT = """
import json, os, pathlib

def report(*figures):
    pathlib.Path(os.environ["FIGURES"]).write_text(json.dumps(figures))
"""
# Runs a Qt example's own main() until the driver's `ready` holds, and ends it as a user would.
RUN_QT = """
import importlib, signal, sys
from PyQt5 import Qt

def row(top):
    table = top.monitor.widget().table
    names = (table.horizontalHeaderItem(i).text() for i in range(table.columnCount()))
    return {name: table.item(0, i).text() for i, name in enumerate(names)}

def locked(top):
    return top.monitor.widget().state.text() == "locked"

def look():
    if ready(top):
        timer.stop()
        report(*figures(top))
        top.close() if ending == "close" else os.kill(os.getpid(), getattr(signal, ending))

def make(**options):
    global top, timer
    top = getattr(module, name)(**options)
    prepare(top)
    timer = Qt.QTimer(timeout=look)
    timer.start(50)
    return top

name, ending = sys.argv.pop(1), sys.argv.pop(1)
module = importlib.import_module(name)
module.main(make)
"""
DRIVE_LOOPBACK = """
def prepare(top):
    top.set_snr_db(25)
    top.set_isr_db(10)
    top.set_pri(256)
    # With a budget, the result would depend on how busy the machine is.
    top.canceller.set_time_budget(None)

ready = lambda top: top.ser_after.nitems_read(0) > 8000 and locked(top)
figures = lambda top: (row(top), top.ser_before.ser(), top.ser_after.ser())
"""
DRIVE_PACKETS = """
prepare = lambda top: top.set_pri(500)
ready = lambda top: top.our_count > 300 and locked(top)
figures = lambda top: (row(top), top.stock_count)
"""
DRIVE_WIFI = """
prepare = lambda top: None
ready = lambda top: top.our_count > 600 and locked(top)
figures = lambda top: (row(top), *(rx.counts().bad_checksum for rx in (top.plain, top.receiver)))
"""
MEASURE_WINDOW = """
prepare = lambda top: None
ready = lambda top: locked(top) and top.waterfall_before.nitems_read(0) > 0
figures = lambda top: [
    bar.maximum()
    for bar in (top.top_scroll.horizontalScrollBar(), top.top_scroll.verticalScrollBar())
]
"""


def call(folder, *command, **variables):
    env = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": f"{folder}.config"}
    options = {"cwd": folder, "env": env | variables, "capture_output": True, "text": True}
    return subprocess.run(command, timeout=120, check=False, **options)


def succeed(folder, *command):
    done = call(folder, *command)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def drive(compiled, scratch, driver, name, *options, ending="close"):
    """The figures that a driver reports. It runs in an empty folder, and must end cleanly."""
    figures, path = scratch / "figures.json", f"{compiled}{os.pathsep}{os.environ['PYTHONPATH']}"
    variables = {"FIGURES": str(figures), "XDG_CONFIG_HOME": str(scratch), "PYTHONPATH": path}
    command = sys.executable, "-c", REPORT + driver + RUN_QT, name, ending, *options
    done = call(scratch, *command, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not re.search("Traceback|Exception|QObject|QThread|terminate", done.stdout + done.stderr)
    return json.loads(figures.read_text())


def number(cell):
    return float(cell.split()[0])


def rates(output):
    return [float(rate) for rate in re.findall(r"^SER [a-z ]+: +([\d.]+)$", output, re.MULTILINE)]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    succeed(folder, "grcc", "-o", folder, *EXAMPLES)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_compiles_and_runs_if_headless(compiled, example):
    script = compiled / f"{example.stem}.py"
    assert "from gnuradio import coexist" in script.read_text()
    flowgraph = yaml.safe_load(example.read_text())
    # Making a UHD or Soapy block probes the network, and a replay needs a file.
    # They run in test_replay_examples.py.
    if any(
        block["id"].startswith(("uhd_", "soapy_", "coexist_recording"))
        for block in flowgraph["blocks"]
    ):
        compile(script.read_text(), script, "exec")
    elif flowgraph["options"]["parameters"]["generate_options"] == "no_gui":
        assert succeed(compiled, sys.executable, script)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES if path.stem.endswith("_qt")])
def test_a_qt_window_hides_nothing_and_a_signal_ends_it(compiled, tmp_path, name, ending):
    assert drive(compiled, tmp_path, MEASURE_WINDOW, name, ending=ending) == [0, 0]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_a_window_has_a_monitor_and_two_waterfalls_and_no_probe(example):
    flowgraph = yaml.safe_load(example.read_text())
    windows = flowgraph["options"]["parameters"]["generate_options"] == "qt_gui"
    assert windows == example.stem.endswith("_qt")
    ids = [block["id"] for block in flowgraph["blocks"]]
    assert ids.count("coexist_radar_monitor") == windows
    assert ids.count("qtgui_waterfall_sink_x") == 2 * windows
    # Its thread outlives the window.
    assert not (windows and "variable_function_probe" in ids)


@pytest.mark.slow
def test_the_qt_example_follows_its_sliders(compiled, tmp_path):
    row, before, after = drive(compiled, tmp_path, DRIVE_LOOPBACK, "loopback_qt")
    assert number(row["PRI"]) * 2.56 == pytest.approx(256, abs=0.05)
    assert before > 0.4
    assert after < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", ["packet_link", "clean_front_end"])
def test_packets_arrive_where_the_stock_receiver_has_none(compiled, name):
    output = succeed(compiled, sys.executable, f"{name}.py", "--seed", "2")
    stock, ours = map(int, re.findall(r"delivered (\d+)$", output, re.MULTILINE))
    assert stock <= 3
    assert ours >= 180


@pytest.mark.slow
def test_two_antennas_deliver_the_frames_that_one_loses(compiled):
    output = succeed(compiled, sys.executable, "two_antennas.py", "--seed", "2")
    one, two = map(int, re.findall(r"delivered (\d+)$", output, re.MULTILINE))
    assert "200 frames" in output
    assert 20 < one < 70
    assert two >= 190


@pytest.mark.slow
def test_dvbt_needs_the_canceller_and_then_loses_nothing_to_the_radar(compiled):
    ours, alone, clear = (
        int(succeed(compiled, sys.executable, "dvbt.py", *flags).split()[-1])
        for flags in ([], ["--bypass=1"], ["--bypass=1", "--pulse-db=-100"])
    )
    assert alone < 0.1 * clear
    assert ours >= 0.9 * clear > 2500


@pytest.mark.slow
def test_the_lte_like_receiver_is_restored_without_a_warning(compiled):
    output = succeed(compiled, sys.executable, "lte_like.py", "--seed", "2")
    jammed, cleaned = rates(output)
    assert jammed > 0.2
    assert cleaned < 0.005
    assert "do not fit" not in output


@pytest.mark.slow
def test_the_qt_packet_link_counts_packets_and_reports_the_radar(compiled, tmp_path):
    row, stock = drive(compiled, tmp_path, DRIVE_PACKETS, "packet_link_qt")
    assert number(row["PRI"]) * 0.5 == pytest.approx(500, abs=0.1)
    assert stock < 30


@pytest.mark.slow
def test_the_qt_wifi_view_counts_frames_with_and_without_cancelling(compiled, tmp_path):
    row, plain, ours = drive(compiled, tmp_path, DRIVE_WIFI, "wifi_qt")
    assert plain > 4 * ours + 30
    assert 9 < number(row["Level"]) < 21


@pytest.mark.slow
def test_the_qt_wifi_view_replays_a_recording_as_it_is(compiled, tmp_path):
    options = "--link", "wifi", "--packets", "60", "--burst-gap", "0", "--pri", "400e-6"
    succeed(tmp_path, "coexist", "simulate", "air.sigmf-meta", *options)
    driver = MEASURE_WINDOW + "figures = lambda top: [r.pri for r in top.receiver.report().radars]"
    pris = drive(compiled, tmp_path, driver, "wifi_qt", "--recording", "air.sigmf-meta")
    assert pris == pytest.approx([400e-6], rel=0.01)


@pytest.mark.slow
def test_an_error_in_a_block_fails_a_generated_script(compiled):
    script = (
        "import loopback; from gnuradio import coexist\n"
        "coexist.radar_canceller.process = lambda *_: 1 / 0\n"
        "loopback.main()"
    )
    done = call(compiled, sys.executable, "-c", script)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("ZeroDivisionError")
    assert not rates(done.stdout)


@pytest.mark.slow
def test_demo_restores_the_link_from_any_folder(tmp_path):
    clear, jammed, cleaned = rates(succeed(tmp_path, "coexist", "demo"))
    assert jammed > 8 * clear > 0
    assert cleaned < 1.2 * clear
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_demo_passes_its_options_on(tmp_path):
    options = "--snr-db", "0", "--isr-db", "-60", "--symbols", "20", "--seed", "3"
    output = succeed(tmp_path, "coexist", "demo", *options)
    assert "20 symbols, SNR 0 dB, ISR -60 dB" in output
    assert rates(output) == pytest.approx([0.37] * 3, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "COMMAND"),
        (["dome"], "dome"),
        (["demo", "--symbols", "0"], "--symbols must be"),
        (["demo", "--snr-db", "nan"], "--snr-db must be"),
        (["demo"], "grcc is not on the PATH"),
    ],
)
def test_command_errors_are_one_line(tmp_path, arguments, cause):
    done = call(tmp_path, sys.executable, "-m", "gnuradio.coexist", *arguments, PATH="")
    assert done.returncode != 0
    (line,) = done.stderr.splitlines()
    assert cause in line
