# SPDX-License-Identifier: GPL-3.0-or-later
"""Every command under a signal: a whole result, or the signal's status and nothing left behind.

Set ``COEXIST_SIGNAL_MOMENTS`` to try more moments.
"""

import fcntl
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import termios
import time
import zlib
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist import _cli, _interrupts
from gnuradio.coexist._cli import main, signals

from flowgraphs import wait_until

MOMENTS = int(os.environ.get("COEXIST_SIGNAL_MOMENTS", "2"))
NUMBERS = signal.SIGINT, signal.SIGTERM
GRID = {"trials": 40, "scenes": [{"snr_db": 10}], "methods": ["none", "altmin"]}
COMMANDS = {
    "clean": "clean ../ofdm.cf32 out.sigmf-meta --rate 20M",
    "inspect": "inspect ../ofdm.cf32 --rate 20M --pulses out.csv",
    "decode ofdm": "decode ../ofdm.cf32",
    "decode wifi": "decode ../wifi.cf32 --rate 20M --link wifi --pcap out.pcap",
    "simulate ofdm": "simulate out.cf32 --packets 2000 --radar none",
    "simulate wifi": "simulate out.cf32 --link wifi --packets 60",
    "demo": "demo --symbols 500",
    "sweep": "sweep ../grid.json -o out --workers 2",
    "reproduce": "reproduce waveforms -o out --convex-trials 0",
    "install-blocks": "install-blocks",
}
# They hold times, or are kept so that a sweep can go on.
JOURNAL = "out/.lock", "out/sweep.json", "out/trials.jsonl", "out/summary.csv"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signals")
    for link in "ofdm", "wifi":
        words = "simulate", folder / f"{link}.cf32", "--link", link, "--packets", 400
        assert main([str(word) for word in words]) == 0
    (folder / "grid.json").write_text(json.dumps(GRID))
    return folder


@pytest.fixture
def folder(inputs):
    """For a command's output and temporary files."""
    (inputs / "run").mkdir()
    yield inputs / "run"
    shutil.rmtree(inputs / "run")


def processes(folder):
    """The command lines of those that were started for this folder, and have not ended."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if entry.joinpath("cwd").readlink().is_relative_to(folder.resolve()):
                found[int(entry.name)] = entry.joinpath("cmdline").read_bytes()
    return found


def handles_signals(process):
    if process.poll() is not None:
        return True
    caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())
    return int(caught[1], 16) >> (signal.SIGTERM - 1) & 1


def default_signals():
    # A shell starts a background job with SIGINT ignored.
    for number in NUMBERS:
        signal.signal(number, signal.SIG_DFL)


@contextmanager
def started(words, folder):
    """The command in a process group of its own, once it is past the interpreter's start."""
    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.coexist", *words.split()],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder), "GRC_HIER_PATH": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=default_signals,  # noqa: PLW1509
    ) as process:
        try:
            wait_until(lambda: handles_signals(process))
            yield process
        finally:
            process.kill()
            for pid in processes(folder):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


def send(process, number):
    """A terminal signals the whole group, and kill one process."""
    if process.poll() is None:
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)


def ended(process, folder):
    """The status as a shell gives it, and the standard output."""
    output, errors = process.communicate(timeout=120)
    assert not re.search(rb"Traceback|Exception|error", errors), errors.decode()
    # One that was killed may take a moment to go.
    wait_until(lambda: not processes(folder))
    status = process.returncode
    return 128 - status if status < 0 else status, output


def taken(folder):
    """The folder's files, which are then removed."""
    assert not list(folder.glob("coexist-*"))
    paths = [path for path in folder.rglob("*") if path.is_file()]
    found = {str(path.relative_to(folder)): zlib.crc32(path.read_bytes()) for path in paths}
    if "out/sweep.json" in found:
        saved = coexist.load_sweep(folder / "out")
        if "out/summary.csv" in found:
            assert (folder / "out/summary.csv").read_text() == saved.to_csv()
            found["trials"] = len(saved.trials)
    shutil.rmtree(folder)
    folder.mkdir()
    return {name: value for name, value in found.items() if name not in JOURNAL}


def test_every_command_is_covered():
    assert {words.split()[0] for words in COMMANDS.values()} == set(_cli._COMMANDS)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_signal_at_a_random_moment(name, folder):
    with started(COMMANDS[name], folder) as process:
        began = time.monotonic()
        status, printed = ended(process, folder)
    seconds, whole = time.monotonic() - began, taken(folder)
    assert status == 0
    rng = np.random.default_rng([zlib.crc32(name.encode()), MOMENTS])
    for step in rng.permutation(MOMENTS):
        number = NUMBERS[step % 2]
        with started(COMMANDS[name], folder) as process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(seconds * rng.random())
            send(process, number)
            status, output = ended(process, folder)
        left = taken(folder)
        assert status in (0, 128 + number)
        # Each figure is a result of its own, and a sweep's table holds times.
        if status and name == "reproduce":
            assert left.items() <= whole.items()
        else:
            assert left == whole or (status and not left)
            assert name == "sweep" or output == printed or (status and not output)


@pytest.mark.slow
def test_ctrl_c_while_the_transmitter_runs_leaves_no_short_file(folder):
    def transmitting():
        with suppress(OSError):
            names = Path(f"/proc/{process.pid}/task").glob("*/comm")
            return any(name.read_text().startswith("ofdm_carrier") for name in names)

    with started("simulate out.cf32 --packets 100000 --radar none", folder) as process:
        wait_until(transmitting, 120)
        send(process, signal.SIGINT)
        assert ended(process, folder) == (130, b"")
    assert not taken(folder)


@pytest.mark.slow
def test_the_demo_takes_its_flowgraph_and_its_folder_with_it(folder):
    with started("demo --symbols 2000000000", folder) as process:
        wait_until(lambda: any(b"loopback.py" in line for line in processes(folder).values()), 120)
        send(process, signal.SIGTERM)
        assert ended(process, folder) == (143, b"")
    assert not list(folder.iterdir())


def unread(pipe):
    return int.from_bytes(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)), sys.byteorder)


@pytest.mark.parametrize("reader", ["absent", "stalled", "gone"])
def test_a_capture_into_a_pipe_that_is_not_read(reader, folder):
    os.mkfifo(folder / "out.pcap")
    with started(COMMANDS["decode wifi"], folder) as process:
        if reader == "absent":
            # It opens the recording just before the pipe.
            def opened():
                with suppress(OSError):
                    links = Path(f"/proc/{process.pid}/fd").iterdir()
                    return any(link.readlink().name == "wifi.cf32" for link in links)

            wait_until(opened)
            send(process, signal.SIGTERM)
            assert ended(process, folder) == (143, b"")
            return
        with (folder / "out.pcap").open("rb", buffering=0) as pipe:
            # The capture is larger than any pipe of the default size.
            wait_until(lambda: unread(pipe) > 30_000)
            if reader == "stalled":
                send(process, signal.SIGINT)
                assert ended(process, folder) == (130, b"")
                return
        (line,) = process.communicate(timeout=120)[1].decode().splitlines()[-1:]
        assert process.returncode == 1
        assert re.search("cannot write out.pcap.*reads the pipe", line)


def test_a_closed_standard_output_is_one_line(folder):
    read, write = os.pipe()
    os.close(read)
    command = [sys.executable, "-m", "gnuradio.coexist", "sweep", "../grid.json", "--check"]
    options = {"cwd": folder, "stdout": write, "stderr": subprocess.PIPE, "timeout": 120}
    done = subprocess.run(command, check=False, **options)
    os.close(write)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1)


def run_in_place_of_demo(monkeypatch, work):
    monkeypatch.setattr("gnuradio.coexist._cli.demo.run", lambda _: work())
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        assert main(["demo"]) == 143
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    finally:
        signal.signal(signal.SIGTERM, before)


def test_a_signal_that_a_finalizer_swallows_still_ends_the_command(monkeypatch, capsys):
    class Unlucky:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def work():
        Unlucky()
        time.sleep(60)
        print("went on")

    run_in_place_of_demo(monkeypatch, work)
    assert capsys.readouterr() == ("", "")


def test_a_second_signal_spares_the_clean_up_unless_it_is_stuck(monkeypatch):
    steps, clock = [], SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(signals, "time", clock)

    def work():
        try:
            signal.raise_signal(signal.SIGTERM)
        finally:
            signal.raise_signal(signal.SIGTERM)
            steps.append("spared")
            clock.monotonic = lambda: 3600
            time.sleep(60)
            steps.append("stuck")

    run_in_place_of_demo(monkeypatch, work)
    assert steps == ["spared"]


def test_a_held_signal_comes_afterwards(monkeypatch):
    steps = []

    def work():
        with _interrupts.held():
            signal.raise_signal(signal.SIGTERM)
            steps.append("inside")
        steps.append("after")

    run_in_place_of_demo(monkeypatch, work)
    assert steps == ["inside"]


def test_signals_are_handled_before_the_slow_imports():
    script = (
        "import sys, gnuradio.coexist._cli\n"
        "assert not {'numpy', 'scipy'} & set(sys.modules)\n"
        "from gnuradio.coexist import *"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
