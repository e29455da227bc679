# SPDX-License-Identifier: GPL-3.0-or-later
"""Run methods on a grid of scenes, save every trial, and print a summary."""

import argparse
import sys
from pathlib import Path
from typing import Any

from .._experiments.sweeps.grid import make_grid
from .._experiments.sweeps.results import SweepResults, load_sweep
from .._experiments.sweeps.run import sweep
from .._experiments.sweeps.store import SUMMARY


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("grid", type=Path, metavar="GRID", help="a YAML or JSON grid, or a sweep's folder to show")
    add("-o", "--out", type=Path, metavar="FOLDER", help="for the results (default: ./GRID.sweep)")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="local processes (default: one on each core)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    add(
        "--discard",
        action="append",
        default=[],
        metavar="LABEL",
        help="first delete this method's saved trials",
    )
    add("--check", action="store_true", help="check the grid and count its trials; run nothing")
    add("--csv", action="store_true", help="print the whole summary as CSV, in place of the table")
    add("--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> None:
    """Run or resume the sweep, or show a saved one."""
    # As `python -m` does, so that module:function finds a module in the current folder.
    sys.path.append(str(Path.cwd()))
    if args.grid.is_dir():
        if args.out or args.discard or args.check:
            raise ValueError(f"{args.grid} is a folder; --out, --discard and --check need a grid")
        results = load_sweep(args.grid)
        note = f"{len(results.trials)} of {results.planned} trials are saved"
    elif args.check:
        grid = make_grid(args.grid)
        sizes = len(grid.scenes), len(grid.methods), grid.trials
        print("{} scenes x {} methods x {} trials".format(*sizes))
        return
    else:
        folder = args.out or Path(f"{args.grid.stem}.sweep")
        results = sweep(
            args.grid,
            folder,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=not args.quiet,
            discard=args.discard,
        )
        note = f"The whole summary is in {folder / SUMMARY}"
    print(results.to_csv() if args.csv else _table(results), end="")
    if not args.quiet:
        print(note, file=sys.stderr)


def _cell(value: Any) -> str:
    return "-" if value is None else str(value)


def _table(results: SweepResults) -> str:
    """The error rates, beside the scene parameters that vary."""
    rows = results.summary()
    names = dict.fromkeys(name for scene in results.scenes for name in scene)
    varied = [name for name in names if len({row[name] for row in rows}) > 1]
    lines = [[*varied, "method", "trials", "SER", "95% interval", "radar-free", "ms a trial"]]
    lines += [
        [
            *(_cell(row[name]) for name in (*varied, "method", "trials")),
            f"{row['ser']:.3g}",
            f"{row['ser_low']:.3g} to {row['ser_high']:.3g}",
            f"{row['radar_free_ser']:.3g}",
            f"{row['seconds'] * 1e3:.1f}",
        ]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)
