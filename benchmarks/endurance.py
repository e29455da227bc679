# SPDX-License-Identifier: GPL-3.0-or-later
"""Memory and speed of both cancellers over ten times the usual length, under the hardest radars."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from chains import erratic, imperfect, ours, pulses, scattered, steady
from common import Report, options
from figures import MEMORY, SPEED
from timing import Stretch, long_run

MOST_GROWTH = 1.02
# Two timings of one thing differ by this much on a shared machine.
LEAST_PACE = 0.8
# Each scene, its chain, and a tenth of its length in usual runs: enough to time.
SCENES = {
    "Symbols, steady": (steady, ours, 25),
    "Symbols, 20 scatterers within 30": (partial(scattered, symbols=10_000, spread=30), ours, 1),
    "Symbols, 20 scatterers within 200": (partial(scattered, symbols=10_000, spread=200), ours, 1),
    "Symbols, never locking": (erratic, ours, 1),
    "Samples, moving clutter": (partial(imperfect, name="moving clutter"), pulses, 5),
    "Samples, long": (partial(imperfect, name="long"), pulses, 12),
    "Samples, dme": (partial(imperfect, name="dme"), pulses, 1),
    "Samples, dme, look-ahead 256": (
        partial(imperfect, name="dme"),
        partial(pulses, look_ahead=256),
        1,
    ),
}


def run(name: str, seed: int, symbols: int) -> list[Stretch]:
    make, chain, runs = SCENES[name]
    record = make(seed)
    return long_run(record, chain(record), runs * symbols)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--symbols", type=int, default=40_000, help="in a usual run")
    parser.add_argument("--only", choices=SCENES)
    args = parser.parse_args()
    report = Report(args)
    report.table("Scene", "MiB, early and late", "Target", "MS/s, early and late", "Target")
    for name in [args.only] if args.only else SCENES:
        # A process of its own has no free pages from earlier scenes for a leak to hide in.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rates, memory = np.transpose(pool.submit(run, name, args.seed, args.symbols).result())
        early, late = rates[:3].max(), rates[-3:].max()
        report.row(
            name,
            f"{memory[0]:.1f}, {memory[-1]:.1f}",
            report.at_most(f"memory, {name}", memory[-1] / memory[0], MOST_GROWTH, MEMORY),
            f"{early:.1f}, {late:.1f}",
            report.at_least(f"pace, {name}", late / early, LEAST_PACE, SPEED),
        )
    report.finish()


if __name__ == "__main__":
    main()
