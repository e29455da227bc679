# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixtures for every test."""

import faulthandler
import os

import numpy as np
import pytest

# No test takes a tenth of this. A hung flowgraph cannot be interrupted, so the run ends.
HANG_SECONDS = 180
STDERR = pytest.StashKey()


def pytest_configure(config):
    # Output is not captured at this point, so the stacks of a hang will be seen.
    config.stash[STDERR] = os.dup(2)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _end_a_hang(pytestconfig):
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=pytestconfig.stash[STDERR])
    yield
    faulthandler.cancel_dump_traceback_later()
