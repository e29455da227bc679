# SPDX-License-Identifier: GPL-3.0-or-later
"""The throughput of `coexist sweep` on two workers over that on one, start-up included."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from gnuradio import coexist

from common import Report, options, seconds
from figures import SPEED

TARGET = 1.7
SCENES = [{"snr_db": [5, 15, 25], "isr_db": [5, -5]}]
METHODS = ["altmin", "dd-blanking"]


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--trials", type=int, default=250, help="for each scene and method")
    args = parser.parse_args()
    report = Report(args)
    if len(os.sched_getaffinity(0)) < 2:
        print("Skipped: this needs two cores.")
        return
    grid = {"seed": args.seed, "trials": args.trials, "scenes": SCENES, "methods": METHODS}
    times, trials = [], []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "grid.json"
        path.write_text(json.dumps(grid))
        for workers in (1, 2):
            folder = Path(scratch) / str(workers)
            command = [sys.executable, "-m", "gnuradio.coexist", "sweep", path, "--quiet"]
            command += ["--out", folder, f"--workers={workers}"]
            run = functools.partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
            times.append(seconds(run))
            trials.append([replace(each, seconds=0) for each in coexist.load_sweep(folder).trials])
    if trials[0] != trials[1]:
        raise SystemExit("The results depend on the number of workers.")
    count, ratio = len(trials[0]), times[0] / times[1]
    report.table("Trials", "One worker (trials/s)", "Two workers (trials/s)", "Ratio", "Target")
    rates = (f"{count / time:.0f}" for time in times)
    report.row(count, *rates, f"{ratio:.2f}", report.at_least("two workers", ratio, TARGET, SPEED))
    report.finish()


if __name__ == "__main__":
    main()
