# SPDX-License-Identifier: GPL-3.0-or-later
"""What a second antenna gains on recorded Wi-Fi frames, whether it does harm, and what it costs."""

import argparse
import contextlib
import io
import json
import tempfile
import time
import warnings
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, coexist, gr
from gnuradio.coexist._cli import main as command

from chains import flowgraph, raw, stock
from common import Report, options, run_parts, seconds, worker_pool
from figures import EXACT, MEMORY, SHARE, SPEED
from recorded_scenes import WIFI_11A, require
from scenes import LINKS, generator
from scenes.antennas import Scene, named_scene, radar_free, random_scene
from timing import resident_mib
from wifi_scenes import bursts

LENGTH = 2_000_000
TARGETS = {"Link 16": 0.95, "fresh codes": 0.95, "altimeter": 0.95, "chirp, phase noise": 0.6}
SPREADS_NS = 0, 50, 100, 200, 400
LEAST_KEPT, LEAST_SPEED, MOST_GROWTH = 0.99, 0.2, 1.02
SYMBOLS = 40_000


def scene_of(name: str, seed: int, length: int = LENGTH, **settings: float) -> Scene:
    return named_scene(generator(name, seed), name, length, bursts(WIFI_11A), **settings)


def shares(name: str, seed: int) -> list[float]:
    scene = scene_of(name, seed)
    combined = coexist.combine_antennas(scene.samples).samples
    runs = (scene.samples[0], True), (combined, False), (combined, True)
    return [scene.delivered(row, cancel=cancel)[scene.hit].mean() for row, cancel in runs]


def targets(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    seeds = range(args.seed, args.seed + args.draws)
    print(f"\nThe share of the frames under radar: the median, and 19 draws in 20, of {args.draws}")
    report.table("Radar", "One antenna", "Combiner, plain", "Combiner, wifi_rx", "Worst", "Target")
    for name, least in TARGETS.items():
        rows = np.sort(list(pool.map(partial(shares, name), seeds)), axis=0)
        usual, low = np.median(rows, axis=0), rows[args.draws // 20]
        cells = (f"{a:.2f}, {b:.2f}" for a, b in zip(usual, low, strict=True))
        report.at_least(f"plain, {name}", low[1], None, SHARE)
        report.row(name, *cells, f"{rows[0, 2]:.2f}", report.at_least(name, low[2], least, SHARE))


def plain_share(name: str, antennas: int, spread_ns: float, seed: int) -> float:
    scene = scene_of(name, seed, LENGTH // 2, antennas=antennas, spread=spread_ns / 50)
    return scene.delivered(coexist.combine_antennas(scene.samples).samples)[scene.hit].mean()


def spreads(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    seeds = range(args.seed, args.seed + args.draws // 4)
    print(f"\nThe same into a plain receiver: the mean (and the worst) of {len(seeds)} draws")
    report.table("Radar", "Antennas", *(f"{spread} ns" for spread in SPREADS_NS))
    for name in "Link 16", "fresh codes":
        for antennas in 2, 4:
            cells = []
            for spread in SPREADS_NS:
                row = list(pool.map(partial(plain_share, name, antennas, spread), seeds))
                mark = report.at_least(f"{name}, {antennas}, {spread}", np.mean(row), None, SHARE)
                cells.append(f"{np.mean(row):.2f} ({min(row):.2f}) {mark}".strip())
            report.row(name, antennas, *cells)


def decoded(samples: np.ndarray) -> int:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        np.save(path := Path(folder) / "in.npy", samples)
        with contextlib.redirect_stderr(io.StringIO()):
            command(["decode", str(path), *["--rate", "20M", "--link", "wifi", "--json"]])
    return json.loads(out.getvalue())["with_cancelling"]["packets"]


def random_counts(seed: int) -> list[int]:
    """Frames from the first antenna and from all, by each receiver."""
    scene = random_scene(generator("antennas", seed), LENGTH // 2, bursts(WIFI_11A))
    rows = scene.samples[0], coexist.combine_antennas(scene.samples).samples
    counts = [scene.delivered(row, cancel=cancel).sum() for cancel in (False, True) for row in rows]
    # It takes ten times as long.
    return counts + ([decoded(rows[0]), decoded(scene.samples)] if seed % 5 == 0 else [0, 0])


def random(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    rows = np.array(list(pool.map(random_counts, range(args.seed, args.seed + 3 * args.draws))))
    print("\nRandom scenes: the frames with all antennas, over those with the first")
    report.table("Receiver", "Draws", "In all", "Worst draw", "Draws under 0.99", "Target")
    limits = {"Plain": LEAST_KEPT, "wifi_rx": None, "decode": 1}
    for (name, least), (one, every) in zip(limits.items(), rows.T.reshape(3, 2, -1), strict=True):
        ratios = every[one > 0] / one[one > 0]
        figures = f"{every.sum() / one.sum():.2f}", f"{ratios.min():.3f}", np.sum(ratios < 0.99)
        report.row(name, len(ratios), *figures, report.at_least(name, ratios.min(), least, SHARE))


def untouched(link: str, seed: int) -> tuple[bool, bool]:
    samples = radar_free(generator(link, seed), link, LENGTH // 2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = coexist.combine_antennas(samples)
    return np.array_equal(result.samples, samples[0]), not caught


def no_radar(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    seeds = range(args.seed, args.seed + args.draws // 2)
    report.table("Link with no radar", "Draws", "Changed", "Warned of", "Target")
    for link in LINKS:
        changed, warned = np.sum(~np.array(list(pool.map(partial(untouched, link), seeds))), axis=0)
        report.row(link, len(seeds), changed, warned, report.at_most(link, changed, 0, EXACT))


def combining(samples: np.ndarray, count: int) -> tuple[gr.top_block, object]:
    top, combiner = gr.top_block(), coexist.antenna_combiner(len(samples))
    for port, row in enumerate(samples):
        top.connect(blocks.vector_source_c(row, True), blocks.head(8, count), (combiner, port))
    top.connect(combiner, blocks.null_sink(gr.sizeof_gr_complex))
    return top, combiner


def speed(report: Report, args: argparse.Namespace, _: Executor) -> None:
    report.table("Radar", "Antennas", "Stock (MS/s)", "Ours (MS/s)", "Share", "Target")
    for name, antennas in *((name, 2) for name in ("none", *TARGETS)), ("Link 16", 4):
        samples = (
            radar_free(generator("wifi", args.seed), "wifi", LENGTH)[:2]
            if name == "none"
            else scene_of(name, args.seed, antennas=antennas).samples
        )
        record = raw(samples[0])
        count = SYMBOLS * record.symbol_len
        times = [
            [seconds(top.run) for top in (flowgraph(record, stock(record), SYMBOLS), ours)]
            for ours in (combining(samples, count)[0] for _ in range(5))
        ]
        reference, rate = count / np.min(times, axis=0) / 1e6
        least = LEAST_SPEED if antennas == 2 else None
        target = report.at_least(f"speed, {name}, {antennas}", rate / reference, least, SPEED)
        cells = f"{reference:.0f}", f"{rate:.1f}", f"{rate / reference:.2f}"
        report.row(name, antennas, *cells, target)


def resident(seed: int) -> list[float]:
    """MiB after a usual run's length, and after ten times that."""
    usual, sizes = 5 * LENGTH, []
    top, combiner = combining(scene_of("Link 16", seed).samples, 11 * usual)
    top.start()
    for count in usual, 10 * usual:
        while combiner.nitems_written(0) < count:
            time.sleep(0.02)
        sizes.append(resident_mib())
    top.stop()
    top.wait()
    return sizes


def memory(report: Report, args: argparse.Namespace, _: Executor) -> None:
    # A process of its own has no free pages from earlier scenes for a leak to hide in.
    with worker_pool(1) as pool:
        early, late = pool.submit(resident, args.seed).result()
    report.table("MiB after 10 million samples", "After 100 million", "Target")
    target = report.at_most("memory", late / early, MOST_GROWTH, MEMORY)
    report.row(f"{early:.0f}", f"{late:.0f}", target)


def main() -> None:
    parts = targets, spreads, random, no_radar, speed, memory
    parser = options(__doc__, parts)
    parser.add_argument("--draws", type=int, default=40, help="of a scene with a target")
    args = parser.parse_args()
    require(*WIFI_11A)
    with worker_pool() as pool:
        run_parts(parts, args, args, pool)


if __name__ == "__main__":
    main()
