# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak memory and time of ``coexist clean`` on a short and a long recording.

The samples come through a pipe, or with ``--file`` from a temporary file, which gets two passes.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import coexist

from common import Report, options
from figures import MEMORY, SPEED

RATE, PRI = 20e6, 10_000
# 8 MB, and a whole number of intervals, so that the radar runs on when it is repeated.
PIECE_LEN = 100 * PRI


def piece(seed):
    rng = np.random.default_rng(seed)
    link = (rng.normal(size=PIECE_LEN) + 1j * rng.normal(size=PIECE_LEN)) / np.sqrt(2)
    waveform = coexist.radar_waveform("etsi-4", seed, pri=PRI / RATE, burst_gap=0)
    radar = coexist.render_radar(waveform, RATE, PIECE_LEN, pulse_power_db=20)
    return (link + radar).astype(np.complex64).tobytes()


def measure(data, megabytes, stored):
    """Peak resident megabytes, processor seconds and wall seconds."""
    with tempfile.TemporaryDirectory() as folder:
        pieces, source = [data] * round(megabytes * 1e6 / len(data)), "-"
        if stored:
            with (source := Path(folder, "in.cf32")).open("wb") as file:
                file.writelines(pieces)
        command = [sys.executable, "-m", "gnuradio.coexist", "clean", source, "-", "--quiet"]
        command += [
            "--format=cf32",
            "--out-format=cf32",
            f"--rate={RATE}",
            f"--plot={folder}/a.png",
        ]
        start = time.perf_counter()
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
            process.stdin.writelines([] if stored else pieces)
            process.stdin.close()
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("coexist clean failed")
    wall = time.perf_counter() - start
    return usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime, wall


def main():
    parser = options(__doc__)
    parser.add_argument("--megabytes", type=int, nargs=2, default=(400, 4000))
    parser.add_argument("--file", action="store_true", help="read a file in two passes")
    args = parser.parse_args()
    data, report = piece(args.seed), Report(args)
    short, long = runs = [measure(data, size, args.file) for size in args.megabytes]
    report.table("Input (MB)", "Peak memory (MB)", "Target", "Processor (s)", "Wall (s)")
    for size, (memory, busy, wall) in zip(args.megabytes, runs, strict=True):
        target = report.at_most(f"memory, {size} MB", memory, 300, MEMORY)
        report.row(size, f"{memory:.0f}", target, f"{busy:.1f}", f"{wall:.1f}")
    report.table("Long over short", "Ratio", "Target")
    growth = long[0] / short[0]
    pace = long[1] / short[1] * args.megabytes[0] / args.megabytes[1]
    report.row("Peak memory", f"{growth:.2f}", report.at_most("growth", growth, 1.1, MEMORY))
    report.row("Processor time a sample", f"{pace:.2f}", report.at_most("pace", pace, 1.2, SPEED))
    report.finish()


if __name__ == "__main__":
    main()
