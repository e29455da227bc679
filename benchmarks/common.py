# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share: options, timing, and a table that knows its targets."""

import argparse
import time
from collections.abc import Callable, Sequence

# One section of a benchmark. It takes a `Report` first, and ``--only`` selects it by its name.
Part = Callable[..., None]


def options(description: str | None, parts: Sequence[Part] = ()) -> argparse.ArgumentParser:
    """A parser with the seed option, and with ``--only`` if there are parts."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seed", type=int, default=2024)
    if parts:
        parser.add_argument("--only", choices=[part.__name__ for part in parts])
    return parser


def seconds(action: Callable[[], object]) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


class Report:
    """Prints Markdown tables, and counts the targets that were missed."""

    def __init__(self) -> None:
        self.missed = 0

    def table(self, *headings: str) -> None:
        print()
        self.row(*headings)
        print("|" + "---|" * len(headings))

    def row(self, *cells: object) -> None:
        print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)

    def at_most(self, value: float, limit: float) -> str:
        return self.verdict(value <= limit, f"at most {limit:g}")

    def at_least(self, value: float, limit: float) -> str:
        return self.verdict(value >= limit, f"at least {limit:g}")

    def verdict(self, met: bool, target: str) -> str:
        self.missed += not met
        return target if met else f"{target}: MISSED"

    def finish(self) -> None:
        """Exit with an error if a target was missed."""
        raise SystemExit(f"\n{self.missed} target(s) missed" if self.missed else 0)


def run_parts(parts: Sequence[Part], only: str | None, *arguments: object) -> None:
    """Run every part, or the one named, and exit with an error if a target was missed."""
    report = Report()
    for part in parts:
        if only in (None, part.__name__):
            part(report, *arguments)
    report.finish()
