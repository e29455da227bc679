# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps on a Dask scheduler and two workers, all on loopback."""

import contextlib
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from gnuradio import coexist
from gnuradio.coexist._experiments.sweeps import cluster

from sweeps import grid, held_grid, lines, timeless, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address, and the processes: the scheduler first."""
    pytest.importorskip("distributed")
    processes = []
    with contextlib.ExitStack() as stack:

        def start(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
            processes.append(stack.enter_context(subprocess.Popen(command, cwd=tmp_path)))
            stack.callback(processes[-1].kill)

        file = tmp_path / "scheduler.json"
        start("scheduler", "--port=0", "--scheduler-file", file)
        wait_until(lambda: lines(file)[-1:] == ["}"])
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads=1", "--local-directory", tmp_path)
        with cluster.connect(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes


@pytest.mark.slow
def test_a_sweep_outlives_a_worker_and_resumes_after_the_scheduler(dask, tmp_path):
    address, (scheduler, worker, _) = dask
    path, calls = held_grid(tmp_path, 40), tmp_path / "calls"
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(coexist.sweep, path, tmp_path / "a", scheduler=address)
            wait_until(lambda: len(lines(calls)) == 8)
            assert lines(calls).count(str(worker.pid)) == 4
            worker.kill()
            (tmp_path / "hold").unlink()
            results = running.result(60)

            (tmp_path / "hold").touch()
            before = len(lines(calls))
            running = pool.submit(coexist.sweep, path, tmp_path / "b", scheduler=address)
            wait_until(lambda: len(lines(calls)) > before)
        finally:
            scheduler.kill()
        with pytest.raises(ConnectionError, match="scheduler went away"):
            running.result(60)
    (tmp_path / "hold").unlink()
    assert len(lines(tmp_path / "a" / "trials.jsonl")) == 40
    assert timeless(results) == timeless(coexist.sweep(path, tmp_path / "b", workers=1))


def test_an_absent_scheduler_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"cannot reach Dask at {address}"):
            coexist.sweep(grid(), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_the_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="install the Python package 'distributed'"):
        coexist.sweep(grid(), scheduler="tcp://127.0.0.1:0")
