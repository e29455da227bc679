# SPDX-License-Identifier: GPL-3.0-or-later
"""pulse_canceller on recorded links: error, harm without a radar, speed, memory and latency."""

import argparse
import os
import time

import numpy as np
from gnuradio import blocks, coexist, gr

from chains import Record, flowgraph, stock
from common import Report, options, seconds
from recorded_scenes import (
    CONDITIONS,
    FOLDER,
    LINKS,
    PULSES,
    RATE,
    missing,
    power,
    radar_free_links,
    recorded_scene,
)
from throughput import best_rates, resident_mib

BELOW_BLANKING_DB = 10
HARM_DB = -40
SPEED = 0.25
# The scene of the memory and latency runs.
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
        report.row(pulse, *cells, report.at_least(margins.min(), BELOW_BLANKING_DB))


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
        report.row(name, *cells, report.at_most(max(changes), HARM_DB))


def record(samples: np.ndarray) -> Record:
    return Record(samples.tolist(), np.ones(256, complex))


def ours(_: Record) -> list:
    return [coexist.pulse_canceller(RATE)]


def speed(report: Report, args: argparse.Namespace) -> None:
    print("\nThroughput over the stock chain's (and in MS/s)")
    report.table("Pulse", *LINKS, "Target")
    for pulse in (*PULSES, None):
        cells, ratios = [], []
        for link in LINKS:
            scene = recorded_scene(args.seed, link, pulse or TYPICAL[1])
            fed = record(scene.samples if pulse else scene.link)
            runs = [(fed, stock, args.symbols), (fed, ours, args.symbols)]
            reference, rate = best_rates(runs, args.repeats)
            ratios.append(rate / reference)
            cells.append(f"{ratios[-1]:.2f} ({rate:.1f})")
        report.row(pulse or "No radar", *cells, report.at_least(min(ratios), SPEED))


def memory(report: Report, args: argparse.Namespace) -> None:
    """One flowgraph, once its buffers have all been written and after ten times as long."""
    fed = record(recorded_scene(args.seed, *TYPICAL).samples)
    before, chain = resident_mib(), ours(fed)
    top = flowgraph(fed, chain, 100 * args.symbols)
    top.start()
    report.table("Samples", "State", "Resident (MiB)", "Of which the flowgraph")
    sizes = []
    for mark in args.symbols, 10 * args.symbols:
        while (done := chain[0].report().sample) < mark * fed.symbol_len:
            time.sleep(0.02)
        sizes.append(resident_mib())
        report.row(f"{done:.2e}", chain[0].state(), f"{sizes[-1]:.1f}", f"{sizes[-1] - before:.1f}")
    top.stop()
    top.wait()
    report.table("Late over early", "Ratio", "Target")
    report.row("Memory", f"{sizes[1] / sizes[0]:.3f}", report.at_most(sizes[1] / sizes[0], 1.05))


def block_lags(samples: np.ndarray) -> list[int]:
    """The samples that the block holds, each time that it has been fed a step and come to rest."""
    source, feed = os.pipe()
    top, block = gr.top_block(), coexist.pulse_canceller(RATE)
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
    lags = block_lags(samples)
    report.table("Latency", "Median", "Worst", "Target")
    for name, values, limit in [
        ("Samples held by PulseCanceller", held, canceller.LATENCY),
        ("Samples held by the block", lags, coexist.pulse_canceller.LATENCY),
    ]:
        report.row(name, int(np.median(values)), max(values), report.at_most(max(values), limit))
    report.row(f"ms to take {STEP:,} samples", f"{np.median(times):.2f}", f"{max(times):.2f}", "")


def main() -> None:
    # Memory first, before the others have left free pages for it to hide in.
    parts = {part.__name__: part for part in (memory, latency, error, harm, speed)}
    parser = options(__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--draws", type=int, default=3, help="scenes for each link and pulse")
    parser.add_argument("--symbols", type=int, default=40_000, help="of 320 samples, in each run")
    parser.add_argument("--repeats", type=int, default=5)
    args, report = parser.parse_args(), Report()
    if absent := missing():
        print(f"Skipped: {FOLDER} lacks {', '.join(absent)}")
        return
    for name in [args.only] if args.only else parts:
        parts[name](report, args)
    report.finish()


if __name__ == "__main__":
    main()
