# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's transforms and ours share a process, and neither affects the other."""

import os
import subprocess
import sys

PRELUDE = """
import hashlib, os, numpy as np
from gnuradio import coexist, fft

def ours():
    rng = np.random.default_rng(1)
    received = rng.choice([-1, 1], (4, 256, 2)) @ [1, 1j] / 2**0.5 + np.exp(0.3j * np.arange(256))
    threads = len(os.listdir("/proc/self/task"))
    result = coexist.cancel(received, np.ones(256), workers=1)
    assert result.interference.any() and len(os.listdir("/proc/self/task")) == threads
    print(hashlib.sha256(result.interference).hexdigest())

def stock(size, threads=1):
    fft.fft_vcc(size, True, (), False, threads), fft.fft_vcc(size, False, (), False, threads)
"""


def run(home, script):
    env = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    command = [sys.executable, "-c", PRELUDE + script]
    return subprocess.check_output(command, env=env | {"HOME": str(home)}, timeout=120).split()


def wisdom(home):
    (path,) = (path for path in home.rglob("*fftw_wisdom") if path.is_file())
    return set(path.read_text().splitlines())


def test_neither_affects_the_other_in_either_order(tmp_path):
    (tmp_path / ".cache").mkdir()
    after = run(tmp_path, "stock(256); stock(1024, 4); ours()")
    learnt = wisdom(tmp_path)
    assert len(learnt) > 4
    before = run(tmp_path, "ours(); stock(256)")
    assert wisdom(tmp_path) == learnt
    assert before[-1] == after[-1]
