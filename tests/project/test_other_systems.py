# SPDX-License-Identifier: GPL-3.0-or-later
"""What other systems lack is taken away here, and the package still works."""

import re
import subprocess
import sys

import pmt
import pytest
from gnuradio.coexist._blocks import radar_reports

from folders import ROOT

WITHOUT_POSIX = """
import importlib, os, pkgutil, signal, sys
import numpy, scipy.signal, subprocess, multiprocessing.connection
for name in "fcntl", "resource", "termios", "pwd", "grp":
    sys.modules[name] = None
del signal.SIGHUP, signal.SIGALRM, signal.SIGKILL, signal.setitimer
del os.killpg, os.sched_getaffinity
from gnuradio import coexist
for module in pkgutil.walk_packages(coexist.__path__, "gnuradio.coexist."):
    if not module.name.endswith(("__main__", "convex.generic")):
        importlib.import_module(module.name)
from gnuradio.coexist._cli import main
numpy.ones(1000, "complex64").tofile("in.cf32")
sys.exit(main(["clean", "in.cf32", "out.cf32", "--rate", "1M"]))
"""
# A pattern, and who lacks it.
ABSENT = {
    r"\.detail\(\)": "GNU Radio's main branch",
    r"hier_block_lib_dir|grc\.core\.Config": "GNU Radio's main branch",
    r"^(?!.*hasattr).*set_default_level": "GNU Radio 3.10.1",
    r"throttle2": "GNU Radio 3.10.5",
    r"long double|\d\.\d*L\b": "Apple Silicon and MSVC",
    r"__builtin_shufflevector(?!.*// Clang only)": "GCC 11",
}


def test_it_imports_and_cleans_without_posix(tmp_path):
    subprocess.run([sys.executable, "-c", WITHOUT_POSIX], cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "out.cf32").stat().st_size == 8000


@pytest.mark.parametrize(("pattern", "system"), ABSENT.items())
def test_nothing_is_used_that_a_system_lacks(pattern, system):
    for folder in "python", "examples", "grc", "lib", "include":
        for path in (ROOT / folder).rglob("*"):
            if path.suffix in (".py", ".grc", ".yml", ".cc", ".h"):
                assert not re.search(pattern, path.read_text(), re.M), f"{path}: not in {system}"


def test_a_count_outgrows_a_long_of_32_bits(monkeypatch):
    monkeypatch.setattr(radar_reports, "_LARGEST_LONG", 2**31 - 1)
    small, large = map(radar_reports.count_value, (2**31 - 1, 2**31))
    assert (pmt.to_long(small), pmt.to_uint64(large)) == (2**31 - 1, 2**31)
