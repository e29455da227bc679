# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed, latency and memory of ofdm_demod -> radar_canceller -> qpsk_slicer."""

import math
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from chains import Record, erratic, flowgraph, ours, steady, stock
from common import Report, options, seconds
from latency import latencies

FFT_LENS = (64, 256, 1024, 4096)
# Seconds a symbol: none, the length of a symbol of the paper's link, and that at 20 MS/s.
BUDGETS = (None, 125e-6, 16e-6)
# Two timings of one thing differ by this much on a shared machine.
JITTER = 0.1
# Symbols by which the tracker has locked.
SETTLED = 100

Run = tuple[Record, Callable[[Record], list], int]


def best_rates(runs: list[Run], repeats: int) -> list[float]:
    """Each run's best MS/s. They take turns, so that a busy spell slows them all."""
    best = [0.0] * len(runs)
    for _ in range(repeats):
        for index, (record, chain, symbols) in enumerate(runs):
            elapsed = seconds(flowgraph(record, chain(record), symbols).run)
            best[index] = max(best[index], symbols * record.symbol_len / elapsed / 1e6)
    return best


def against_stock(report: Report, seed: int, symbols: int, repeats: int) -> None:
    radar, clear = steady(seed), steady(seed, None)
    runs = [(radar, stock, symbols), (radar, ours, symbols), (clear, ours, symbols)]
    reference, tracking, idle = best_rates(runs, repeats)
    report.table("Chain", "MS/s", "Over the stock chain", "Target")
    report.row("Stock", f"{reference:.1f}", "1.00", "")
    for name, rate, least in [
        ("Ours, radar", tracking, 0.25),
        ("Ours, no radar", idle, round(max(0.25, (1 - JITTER) * tracking / reference), 2)),
    ]:
        ratio = rate / reference
        report.row(name, f"{rate:.1f}", f"{ratio:.2f}", report.at_least(ratio, least))


def scaling(report: Report, seed: int, symbols: int, repeats: int) -> None:
    # The same number of samples at every length.
    runs = [(steady(seed, fft_len=n), ours, symbols * 256 // n) for n in FFT_LENS]
    rates = best_rates(runs, repeats)
    report.table("Carriers", "ns a sample", f"Over {FFT_LENS[0]} carriers", "Target (log N)")
    for n, rate in zip(FFT_LENS, rates, strict=True):
        growth, limit = rates[0] / rate, round(math.log(n, FFT_LENS[0]), 2)
        report.row(n, f"{1e3 / rate:.1f}", f"{growth:.2f}", report.at_most(growth, limit))


def never_locking(report: Report, seed: int, symbols: int, _repeats: int) -> None:
    record = erratic(seed)
    report.table("Budget (us a symbol)", "Taken (us a symbol)", "MS/s", "Cheaper method", "Target")
    for budget in BUDGETS:
        chain = ours(record, time_budget=budget)
        # A budget is a mean, so its run must outlast many of the dear symbols.
        count = max(1, symbols // 100) if budget is None else symbols
        taken = seconds(flowgraph(record, chain, count).run) / count * 1e6
        report.row(
            "none" if budget is None else f"{budget * 1e6:g}",
            f"{taken:.0f}",
            f"{record.symbol_len / taken:.2f}",
            f"{chain[1].report().over_budget / count:.1%}",
            # The budget covers the canceller alone, and the time the whole flowgraph.
            "" if budget is None else report.at_most(taken, round(budget * 1.5e6)),
        )


def latency(report: Report, seed: int, _symbols: int, _repeats: int) -> None:
    radar, clear, wild = steady(seed), steady(seed, None), erratic(seed)
    tracking = latencies(radar, ours(radar))
    report.table("Latency (us)", "Median", "99th percentile", "Worst")
    for name, times in {
        "Stock": latencies(radar, stock(radar))[SETTLED:],
        "Ours, no radar": latencies(clear, ours(clear))[SETTLED:],
        "Ours, locked": tracking[SETTLED:],
        f"Ours, the first {SETTLED} symbols of a radar": tracking[:SETTLED],
        "Ours, never locking": latencies(wild, ours(wild)),
        "Ours, never locking, budget 125 us": latencies(wild, ours(wild, time_budget=125e-6)),
    }.items():
        report.row(name, *(f"{value * 1e6:.0f}" for value in np.percentile(times, [50, 99, 100])))


def resident_mib() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def long_run(report: Report, seed: int, symbols: int) -> None:
    """One flowgraph: its first `symbols`, against as many at the end of ten times that."""
    record = steady(seed)
    chain = ours(record)
    top = flowgraph(record, chain, 11 * symbols)
    top.start()
    marks = []
    for mark in (0, symbols, 9 * symbols, 10 * symbols):
        while (done := chain[1].report().sample) < mark * record.symbol_len:
            time.sleep(0.02)
        marks.append((time.perf_counter(), done, resident_mib(), chain[1].state()))
    top.stop()
    top.wait()
    report.table("Symbols", "Samples", "State", "Resident (MiB)", f"MS/s over the last {symbols:,}")
    rates = []
    for count, before, after in [(symbols, *marks[:2]), (10 * symbols, *marks[2:])]:
        rates.append((after[1] - before[1]) / (after[0] - before[0]) / 1e6)
        report.row(f"{count:,}", f"{after[1]:.2e}", after[3], f"{after[2]:.1f}", f"{rates[-1]:.1f}")
    report.table("Late over early", "Ratio", "Target")
    memory, speed = marks[3][2] / marks[1][2], rates[1] / rates[0]
    report.row("Memory", f"{memory:.3f}", report.at_most(memory, 1.02))
    report.row("Throughput", f"{speed:.2f}", report.at_least(speed, 1 - JITTER))


def main() -> None:
    parts = {
        "stock": against_stock,
        "scaling": scaling,
        "budget": never_locking,
        "latency": latency,
    }
    parser = options(__doc__)
    parser.add_argument("--symbols", type=int, help="for each run: 40,000, or a million if --long")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--long", action="store_true", help="memory and speed over a long run")
    args, report = parser.parse_args(), Report()
    if args.long:
        long_run(report, args.seed, args.symbols or 1_000_000)
    else:
        for name in [args.only] if args.only else parts:
            parts[name](report, args.seed, args.symbols or 40_000, args.repeats)
    report.finish()


if __name__ == "__main__":
    main()
