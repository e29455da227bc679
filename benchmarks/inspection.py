# SPDX-License-Identifier: GPL-3.0-or-later
"""How well ``coexist inspect`` describes random radars, and what its survey costs.

Draws have consecutive seeds. ``python -m scenes wifi SEED --radar deployed`` describes one.
"""

import argparse
import math
import time
from concurrent.futures import Executor
from functools import partial

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._inspection import Survey
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._offline.inspect import inspect_radars
from gnuradio.coexist._tracking.passes import BLOCK_LEN

from common import Report, options, run_parts, seconds, worker_pool
from figures import EXACT, SHARE, SPEED
from scenes import LINKS, generator, seeded_link
from scenes.described import LIMITS, known_radar
from scenes.radars import RATE

# With fewer pulses that stand out, a draw is left out.
LEAST_PULSES = 8
MOST_COST, TIMED_LENGTH = 0.15, 20_000_000
TIMED = {
    "chirp": ("etsi-4", {"burst_gap": 0}, {"pulse_power_db": 25}),
    "turning": ("weather", {}, {"pulse_power_db": 45, "scan_period": 1e7, "dwell": 5e5}),
    "airport": ("airport", {}, {"pulse_power_db": 25}),
    "25,000 pulses a second": ("fcc-1", {"width": 2e-6, "pri": 40e-6}, {"pulse_power_db": 25}),
    "dme": ("dme", {}, {"pulse_power_db": 25}),
}


def errors_of(link: str, seed: int) -> dict[str, float] | None:
    known = known_radar(generator("deployed", seed))
    if link == "noise":
        samples = complex_normal(generator("noise", seed), known.length)
    else:
        samples = seeded_link(link, seed, known.length).samples
    found = inspect_radars(samples + known.samples(), RATE, link="none")
    # A link that idles is stronger than its mean of 1 while it sends.
    link_db = 0 if link == "noise" else found.link_db
    if len(known.strong_pulses(link_db)) < LEAST_PULSES:
        return None
    if not found.radars:
        return dict.fromkeys([*LIMITS, "others"], math.inf)
    return known.errors(found.radars[0], found.pulses, link_db) | {"others": len(found.radars) - 1}


def radars_in(link: str, seed: int) -> int:
    return len(inspect_radars(seeded_link(link, seed).samples, RATE, link="none").radars)


def accuracy(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    for link, count in ("noise", args.draws), ("wifi", args.draws // 4):
        seeds = range(args.seed, args.seed + count)
        drawn = zip(seeds, pool.map(partial(errors_of, link), seeds), strict=True)
        draws = {seed: errors for seed, errors in drawn if errors}
        print(f"\nOver {link}: the {len(draws)} of {count} draws that have pulses to find")
        report.table("Error", "Limit", "Median", "Worst", "Share within", "Target", "Seeds beyond")
        for name, limit in (LIMITS | {"others": 0}).items():
            errors = np.array([each[name] for each in draws.values()])
            within = np.mean(errors <= limit)
            beyond = [str(seed) for seed, each in draws.items() if each[name] > limit]
            target = report.at_least(f"{name}, {link}", within, 1, SHARE)
            figures = (f"{value:.2g}" for value in (limit, np.median(errors), errors.max()))
            report.row(name, *figures, f"{within:.3f}", target, ", ".join(beyond))


def absence(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    seeds = range(args.seed, args.seed + args.draws // 20)
    found = sum(sum(pool.map(partial(radars_in, link), seeds)) for link in LINKS)
    report.table("Links with no radar", "Radars reported", "Target")
    report.row(len(LINKS) * len(seeds), found, report.at_most("false radars", found, 0, EXACT))


def times_of(samples: np.ndarray) -> tuple[float, float]:
    """The canceller's and the survey's."""
    canceller, survey, ours = coexist.PulseCanceller(RATE), Survey(RATE), 0.0
    start = time.process_time()
    for at in range(0, len(samples) + BLOCK_LEN, BLOCK_LEN):
        block = samples[at : at + BLOCK_LEN]
        result = canceller.process(block) if len(block) else canceller.flush()
        survey.take(block)
        added = partial(
            survey.add, result.events, result.start + len(result.samples), result.report
        )
        ours += seconds(added, time.process_time)
    ours += seconds(survey.finish, time.process_time)
    return time.process_time() - start - ours, ours


def cost(report: Report, args: argparse.Namespace, _: Executor) -> None:
    report.table("Radar", "Canceller (ns a sample)", "Survey", "Share", "Target")
    noise = complex_normal(generator("noise", args.seed), TIMED_LENGTH).astype(np.complex64)
    for name, (preset, values, levels) in TIMED.items():
        waveform = coexist.radar_waveform(preset, args.seed, **values)
        samples = noise + coexist.render_radar(waveform, RATE, TIMED_LENGTH, **levels)
        theirs, ours = np.min([times_of(samples) for _ in range(3)], axis=0) / TIMED_LENGTH * 1e9
        target = report.at_most(f"cost, {name}", ours / theirs, MOST_COST, SPEED)
        report.row(name, f"{theirs:.0f}", f"{ours:.1f}", f"{ours / theirs:.2f}", target)


def main() -> None:
    parts = accuracy, absence, cost
    parser = options(__doc__, parts)
    parser.add_argument("--draws", type=int, default=200, help="of a radar over noise")
    parser.add_argument("--workers", type=int, help="processes (default: one on each core)")
    args = parser.parse_args()
    with worker_pool(args.workers) as pool:
        run_parts(parts, args, args, pool)


if __name__ == "__main__":
    main()
