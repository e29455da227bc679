# SPDX-License-Identifier: GPL-3.0-or-later
"""A benchmark that cannot measure must not seem to pass."""

import shutil
import subprocess
import sys

import pytest

from folders import ROOT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("recorded", "avalentino/s1isp"),
        ("imperfect", "11a-qpsk"),
        ("wifi", "11n-64qam"),
        ("wifi_picture", "11a-64qam"),
        ("antennas", "11a-bpsk"),
    ],
)
def test_missing_recordings_fail_and_name_their_source(tmp_path, name, source):
    folder = shutil.copytree(ROOT / "benchmarks", tmp_path / "checkout" / "benchmarks")
    command = [sys.executable, folder / f"{name}.py"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode == 1
    assert source in result.stderr
    assert "jhshi/openofdm" in result.stderr
