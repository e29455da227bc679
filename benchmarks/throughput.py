# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed and latency of both cancellers, against GNU Radio's blocks that cancel nothing."""

import argparse
import math
from functools import partial

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._model.ofdm import demodulate

from chains import erratic, flowgraph, imperfect, ours, pulses, scattered, steady, stock
from common import Report, options, seconds
from figures import SPEED
from latency import latencies
from timing import best_rates

# Carriers, and the least share of the stock chain's throughput.
STEADY = {256: 0.6, 64: 0.4}
SCATTER, SPREADS = 0.03, (30, 200)
RAW = {"moving clutter": 0.2, "magnetron": 0.2, "agile": 0.2, "weak": 0.2, "long": 0.2, "dme": 0.05}
FFT_LENS = (256, 1024, 4096, 8192)
# Seconds a symbol: the length of a symbol of the paper's link, and that at 20 MS/s.
BUDGETS = (125e-6, 16e-6)
SOLVES, LATENCY = 1.5, 4
# Symbols by which the tracker has locked.
SETTLED = 100


def share(report: Report, name: str, rates: list[float], least: float | None) -> None:
    reference, rate = rates
    target = report.at_least(name, rate / reference, least, SPEED)
    report.row(name, f"{reference:.0f}", f"{rate:.1f}", f"{rate / reference:.3f}", target)


def symbols(report: Report, args: argparse.Namespace) -> None:
    report.table("Symbol chain", "Stock (MS/s)", "Ours (MS/s)", "Share", "Target")
    rows = [
        (f"{n} carriers, steady radar", steady(args.seed, fft_len=n), STEADY[n]) for n in STEADY
    ]
    rows.append(("256 carriers, no radar", steady(args.seed, None), None))
    for name, record, least in rows:
        runs = [(record, chain, args.symbols) for chain in (stock, ours)]
        share(report, name, best_rates(runs, args.repeats), least)


def scatter(report: Report, args: argparse.Namespace) -> None:
    report.table("20 scatterers", "Stock (MS/s)", "Ours (MS/s)", "Share", "Target")
    for spread in SPREADS:
        record = scattered(args.seed, args.symbols // 4, spread)
        lengths = args.symbols // 4, 6 * SETTLED
        runs = [(record, stock, args.symbols), *((record, ours, count) for count in lengths)]
        reference, *rates = best_rates(runs, args.repeats)
        for count, rate, least in zip(lengths, rates, (SCATTER, None), strict=True):
            share(
                report, f"Within {spread} samples, for {count:,} symbols", [reference, rate], least
            )


def samples(report: Report, args: argparse.Namespace) -> None:
    report.table("`pulse_canceller`", "Stock (MS/s)", "Ours (MS/s)", "Share", "Target")
    for name, least in RAW.items():
        record = imperfect(args.seed, name)
        runs = [(record, chain, args.symbols) for chain in (stock, pulses)]
        share(report, name, best_rates(runs, args.repeats), least)


def scaling(report: Report, args: argparse.Namespace) -> None:
    runs = [(steady(args.seed, fft_len=n), ours, args.symbols) for n in FFT_LENS]
    rates = best_rates(runs, args.repeats)
    report.table("Carriers", "ns per sample", f"Over {FFT_LENS[0]} carriers", "Target (log N)")
    for n, rate in zip(FFT_LENS, rates, strict=True):
        growth, limit = rates[0] / rate, round(math.log(n, FFT_LENS[0]), 2)
        target = report.at_most(f"scaling, {n}", growth, limit, SPEED)
        report.row(n, f"{1e3 / rate:.1f}", f"{growth:.2f}", target)


def never_locking(report: Report, args: argparse.Namespace) -> None:
    record = erratic(args.seed)
    received = demodulate(record.samples, 256, 64)
    actions = (
        partial(coexist.cancel, received, record.channel, workers=1),
        lambda: coexist.Tracker(256, 64).process(received, record.channel),
    )
    times = [[seconds(action) for action in actions] for _ in range(args.repeats)]
    solve, tracked = np.min(times, axis=0) / len(received) * 1e6
    report.table("One solve (us)", "Tracker (us a symbol)", "Solves a symbol", "Target")
    ratio = tracked / solve
    target = report.at_most("solves a symbol", ratio, SOLVES, SPEED)
    report.row(f"{solve:.0f}", f"{tracked:.0f}", f"{ratio:.2f}", target)

    headings = "Taken (us a symbol)", "MS/s", "Cheaper method", "Target (budgets)"
    report.table("Budget (us a symbol)", *headings)
    for budget in BUDGETS:
        chain = ours(record, time_budget=budget)
        taken = seconds(flowgraph(record, chain, args.symbols).run) / args.symbols * 1e6
        report.row(
            f"{budget * 1e6:g}",
            f"{taken:.0f}",
            f"{record.symbol_len / taken:.2f}",
            f"{chain[1].report().over_budget / args.symbols:.1%}",
            # The budget covers the canceller alone, and the time the whole flowgraph.
            report.at_most(f"budget, {budget:g}", taken / (budget * 1e6), 1.5, SPEED),
        )


def latency(report: Report, args: argparse.Namespace) -> None:
    radar, clear, wild = steady(args.seed), steady(args.seed, None), erratic(args.seed)
    runs = [(radar, stock), (clear, ours), (radar, ours), (wild, ours)]
    times = [[latencies(r, chain(r)) * 1e6 for r, chain in runs] for _ in range(args.repeats)]
    reference, idle, tracking, solving = np.moveaxis(times, 1, 0)
    report.table("Latency (us)", "Median", "99th percentile", "Worst", "Over stock", "Target")
    for name, values, most in [
        ("Stock", reference[:, SETTLED:], None),
        ("Ours, no radar", idle[:, SETTLED:], LATENCY),
        ("Ours, locked", tracking[:, SETTLED:], LATENCY),
        (f"Ours, the first {SETTLED} symbols of a radar", tracking[:, :SETTLED], None),
        ("Ours, never locking", solving, None),
    ]:
        ratio = np.median(values) / np.median(reference[:, SETTLED:])
        cells = (f"{value:.0f}" for value in np.percentile(values, [50, 99, 100]))
        target = report.at_most(f"latency, {name}", ratio, most, SPEED) if most else ""
        report.row(name, *cells, f"{ratio:.1f}", target)


def main() -> None:
    parts = {
        "stock": symbols,
        "scatter": scatter,
        "samples": samples,
        "scaling": scaling,
        "budget": never_locking,
        "latency": latency,
    }
    parser = options(__doc__)
    parser.add_argument("--symbols", type=int, default=40_000, help="for each run")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=parts)
    args = parser.parse_args()
    report = Report(args)
    for name in [args.only] if args.only else parts:
        parts[name](report, args)
    report.finish()


if __name__ == "__main__":
    main()
