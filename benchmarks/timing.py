# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of a flowgraph, and its memory."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from chains import Record, flowgraph
from common import seconds

Run = tuple[Record, Callable[[Record], list], int]


def best_rates(runs: list[Run], repeats: int) -> list[float]:
    """Each run's best MS/s. They take turns, so that a busy spell slows them all."""
    best = [0.0] * len(runs)
    for _ in range(repeats):
        for index, (record, chain, symbols) in enumerate(runs):
            elapsed = seconds(flowgraph(record, chain(record), symbols).run)
            best[index] = max(best[index], symbols * record.symbol_len / elapsed / 1e6)
    return best


def resident_mib() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


class Stretch(NamedTuple):
    """The MS/s over part of a run, and the resident MiB at its end."""

    rate: float
    memory: float


def long_run(record: Record, chain: list, symbols: int) -> list[Stretch]:
    """One flowgraph, ten times as long as `symbols`: each tenth of it."""
    canceller = next(block for block in chain if hasattr(block, "report"))
    top = flowgraph(record, chain, 11 * symbols)
    top.start()
    stretches, began, done = [], time.perf_counter(), 0
    for tenth in range(1, 11):
        before = done
        while (done := canceller.report().sample) < max(
            tenth * symbols * record.symbol_len, before + 1
        ):
            time.sleep(0.02)
        now = time.perf_counter()
        stretches.append(Stretch((done - before) / (now - began) / 1e6, resident_mib()))
        began = now
    top.stop()
    top.wait()
    return stretches
