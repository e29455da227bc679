# SPDX-License-Identifier: GPL-3.0-or-later
"""pulse_canceller on recorded links: error, harm without a radar, speed and latency."""

import argparse
import os
import time

import numpy as np
from gnuradio import blocks, coexist, gr

from chains import pulses, raw, stock
from common import Report, options, run_parts, seconds
from figures import DECIBELS, SPEED
from recorded_scenes import (
    CONDITIONS,
    LINKS,
    PULSES,
    RATE,
    SENTINEL,
    power,
    radar_free_links,
    recorded_scene,
    require,
)
from timing import best_rates

BELOW_BLANKING_DB = 10
HARM_DB = -40
LEAST_SPEED = 0.25
# The scene of the latency run.
TYPICAL = next(iter(LINKS)), next(iter(PULSES))
# Samples for each step of the latency run: a prime, so that the steps fall on no grid.
STEP = 4999


def error(report: Report, args: argparse.Namespace) -> None:
    print(f"\ndB below ideal blanking's error: the worst (and the median) of {args.draws} draws")
    report.table("Pulse", *LINKS, "Target")
    for pulse in PULSES:
        margins = np.zeros((len(LINKS), args.draws))
        for row, link in enumerate(LINKS):
            for draw in range(args.draws):
                scene = recorded_scene(args.seed + draw, link, pulse)
                cleaned = coexist.cancel_pulses(scene.samples).samples
                margins[row, draw] = scene.below_blanking_db(cleaned)
        cells = (f"{row.min():.1f} ({np.median(row):.1f})" for row in margins)
        target = report.at_least(f"error, {pulse}", margins.min(), BELOW_BLANKING_DB, DECIBELS)
        report.row(pulse, *cells, target)


def harm(report: Report, args: argparse.Namespace) -> None:
    print("\nThe change in a radar-free link, in dB against its energy")
    report.table("Link", *CONDITIONS, "Target")
    for name, link in radar_free_links(args.seed):
        changes = []
        for condition in CONDITIONS.values():
            samples = condition(link).astype(np.complex64)
            change = power(coexist.cancel_pulses(samples).samples - samples) / power(samples)
            changes.append(10 * np.log10(change) if change else -np.inf)
        cells = (f"{change:.1f}" if np.isfinite(change) else "none" for change in changes)
        report.row(name, *cells, report.at_most(f"harm, {name}", max(changes), HARM_DB, DECIBELS))


def speed(report: Report, args: argparse.Namespace) -> None:
    print("\nThroughput over the stock chain's (and in MS/s)")
    report.table("Pulse", *LINKS, "Target")
    for pulse in (*PULSES, None):
        cells, ratios = [], []
        for link in LINKS:
            scene = recorded_scene(args.seed, link, pulse or TYPICAL[1])
            fed = raw(scene.samples if pulse else scene.link)
            runs = [(fed, stock, args.symbols), (fed, pulses, args.symbols)]
            reference, rate = best_rates(runs, args.repeats)
            ratios.append(rate / reference)
            cells.append(f"{ratios[-1]:.2f} ({rate:.1f})")
        name = pulse or "No radar"
        report.row(name, *cells, report.at_least(f"speed, {name}", min(ratios), LEAST_SPEED, SPEED))


def block_lags(samples: np.ndarray, look_ahead: int) -> list[int]:
    """The samples that the block holds, each time that it has been fed a step and come to rest."""
    source, feed = os.pipe()
    top, block = gr.top_block(), coexist.pulse_canceller(RATE, look_ahead=look_ahead)
    size = gr.sizeof_gr_complex
    top.connect(blocks.file_descriptor_source(size, source), block, blocks.null_sink(size))
    top.start()
    lags = []
    with os.fdopen(feed, "wb") as pipe:
        for end in range(STEP, len(samples), STEP):
            pipe.write(samples[end - STEP : end].tobytes())
            pipe.flush()
            while block.nitems_read(0) < end:
                time.sleep(0.001)
            time.sleep(0.01)
            lags.append(end - block.nitems_written(0))
    top.wait()
    return lags


def latency(report: Report, args: argparse.Namespace) -> None:
    samples = recorded_scene(args.seed, *TYPICAL).samples
    canceller, held, times = coexist.PulseCanceller(), [], []
    for step in np.split(samples, range(STEP, len(samples), STEP)):
        times.append(1e3 * seconds(lambda step=step: canceller.process(step)))
        held.append(canceller.held())
    lags, hurried = (block_lags(samples, ahead) for ahead in (canceller.LATENCY, 256))
    report.table("Latency", "Median", "Worst", "Target")
    for name, values, limit in [
        ("Samples held by PulseCanceller", held, canceller.LATENCY),
        ("Samples held by the block", lags, coexist.pulse_canceller.LATENCY),
        ("The same with a look-ahead of 256", hurried, 256),
    ]:
        target = report.verdict(name, max(values) <= limit, f"at most {limit}")
        report.row(name, int(np.median(values)), max(values), target)
    report.row(f"ms to take {STEP:,} samples", f"{np.median(times):.2f}", f"{max(times):.2f}", "")


def main() -> None:
    parts = latency, error, harm, speed
    parser = options(__doc__, parts)
    parser.add_argument("--draws", type=int, default=3, help="scenes for each link and pulse")
    parser.add_argument("--symbols", type=int, default=40_000, help="of 320 samples, in each run")
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    require(*LINKS.values(), SENTINEL)
    run_parts(parts, args, args)


if __name__ == "__main__":
    main()
