# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of sweeps share."""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

COMMAND = [sys.executable, "-m", "gnuradio.coexist", "sweep"]

# Notes each call, and from the given call of a process on waits for as long as `hold` exists.
HELD = """
import os, pathlib, time
here, calls = pathlib.Path(__file__).parent, 0

def method(received, channel, free=3):
    global calls
    calls += 1
    with open(here / "calls", "a") as log:
        print(os.getpid(), file=log)
    while calls > free and (here / "hold").exists():
        time.sleep(0.01)
    return received / channel
"""


def grid(**changes):
    scenes = [{"fft_len": 64, "code_len": 4}]
    return {"seed": 3, "trials": 4, "scenes": scenes, "methods": ["none"], **changes}


def held_grid(folder, trials):
    """A grid file whose workers each stop in their fourth trial."""
    (folder / "held.py").write_text(HELD)
    (folder / "hold").touch()
    path = folder / "grid.json"
    path.write_text(json.dumps(grid(trials=trials, methods=["held.py:method"])))
    return path


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def timeless(results):
    return [replace(trial, seconds=0) for trial in results.trials]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
