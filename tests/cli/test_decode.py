# SPDX-License-Identifier: GPL-3.0-or-later
"""The command decode, on what the command simulate writes."""

import json
import signal
import subprocess
import sys

import pytest


def coexist(*words):
    command = [sys.executable, "-m", "gnuradio.coexist", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)


@pytest.mark.slow
def test_cancelling_recovers_packets_that_the_plain_receiver_loses(tmp_path):
    path = tmp_path / "air.ci16"
    coexist("simulate", path, "--packets", 250, "--pri", 100e-6, "--width", 5e-6, "--burst-gap", 0)
    counts = json.loads(coexist("decode", path, "--json").stdout)
    assert counts["samples"] == path.stat().st_size // 4
    assert counts["without_cancelling"]["packets"] < 170
    assert 235 <= counts["with_cancelling"]["packets"] <= 250
    assert counts["without_cancelling"]["counts"]["bad_checksum"] > 50
    assert counts["with_cancelling"]["bytes"] == 96 * counts["with_cancelling"]["packets"]


@pytest.mark.slow
def test_false_headers_do_not_stop_it(tmp_path):
    path = tmp_path / "air.cf32"
    radar = "--radar", "fcc-4", "--pri", 40e-6, "--burst-gap", 0
    coexist("simulate", path, "--packets", 2000, *radar)
    counts = json.loads(coexist("decode", path, "--json").stdout)
    assert counts["samples"] == path.stat().st_size // 8
    assert counts["with_cancelling"]["packets"] > counts["without_cancelling"]["packets"]


@pytest.mark.slow
def test_the_wrong_link_gets_a_hint(tmp_path):
    path = tmp_path / "air.cf32"
    coexist("simulate", path, "--packets", 10, "--radar", "none", "--bps-payload", 1)
    wrong = coexist("decode", path)
    assert "--bps-payload" in wrong.stderr
    assert wrong.stdout.count("0 packets, 0 bytes (10 lost to a bad checksum)") == 2
    assert coexist("decode", path, "--bps-payload", 1).stdout.count(" 10 packets") == 2


def test_a_signal_ends_it_quietly_while_the_pipe_is_stalled():
    command = [sys.executable, "-m", "gnuradio.coexist", "decode", "-", "--format=cf32", "--quiet"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        # More than a pipe holds, so the flowgraph is running when this returns.
        process.stdin.write(bytes(400_000))
        process.stdin.flush()
        process.terminate()
        assert process.wait(30) == 128 + signal.SIGTERM
        assert process.stderr.read() == b""
