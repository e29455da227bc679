# SPDX-License-Identifier: GPL-3.0-or-later
"""What a second pass and a stored profile gain, what they cost, and what an absent radar's does."""

import argparse
import time
from concurrent.futures import Executor
from functools import cache, partial

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.imperfect_radars import ImperfectRadar

from common import Report, options, run_parts, seconds, worker_pool
from figures import DECIBELS, EXACT, SPEED
from scenes import LINKS, generator, seeded_link, seeded_radars
from scenes.deployed import LENGTH, NAMED, named_radar
from scenes.profiles import ASSORTED, CHIRP, Heard, heard, learnt, next_day_db, random_chirp

FIRST_PULSES_DB, MOST_TIME = -10, 2.2
OTHER_DAYS = {
    "As it was": {},
    "15 dB weaker": {"louder_db": -15},
    "5 dB stronger": {"louder_db": 5},
    "10 dB stronger": {"louder_db": 10},
    "Retuned by 2.3 MHz": {"retuned": -2.3e6},
    "At 30.72 MS/s": {"rate": 30.72e6},
    "At 15.36 MS/s": {"rate": 15.36e6},
}
OTHER_PULSES = {
    "15 us tone": ImperfectRadar(15e-6, 1e-3, offset=2e6),
    "1 us tone": ImperfectRadar(1e-6, 1e-3),
}


def both_passes(name: str, seed: int) -> tuple[float, float, float]:
    """The two errors over ideal blanking's, and the ratio of the processor times."""
    rng = generator("noise", seed)
    if name == "12 ms":
        scene = heard(rng, CHIRP, 12e-3)
    else:
        random = name == "random"
        radar = (
            seeded_radars("deployed", seed, LENGTH).samples if random else named_radar(name, seed)
        )
        scene = Heard(complex_normal(rng, len(radar)), radar)
    runs = [partial(coexist.cancel_pulses, scene.samples, passes=passes) for passes in (1, 2)]
    one, two = (scene.error_db(run().samples) for run in runs)
    short, long = (min(seconds(run, time.process_time) for _ in range(2)) for run in runs)
    return one, two, long / short


def passes(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    print(
        f"\ndB over ideal blanking, in {args.draws} draws of a scene and ten times as many radars"
    )
    report.table("Scene", "One pass, median", "Two", "Least gain", "Target", "Most time", "Target")
    for name in "12 ms", *NAMED, "random":
        seeds = range(args.seed, args.seed + args.draws * (10 if name == "random" else 1))
        one, two, times = np.transpose(list(pool.map(partial(both_passes, name), seeds)))
        gain, short = round((one - two).min(), 2), name == "12 ms"
        report.row(
            name,
            f"{np.median(one):.1f}",
            f"{np.median(two):.1f}",
            f"{gain:.2f}",
            report.at_most(name, two.max(), FIRST_PULSES_DB, DECIBELS)
            if short
            else report.at_least(f"gain, {name}", gain, 0, DECIBELS),
            f"{times.max():.2f}",
            report.at_most(f"time, {name}", times.max(), None if short else MOST_TIME, SPEED),
        )


def other_days(pulse: str, seed: int) -> list[float]:
    rng = generator("profile", seed)
    radar = OTHER_PULSES.get(pulse) or random_chirp(rng)
    profile = learnt(rng, radar)
    days = [next_day_db(rng, radar, profile, **changes) for changes in OTHER_DAYS.values()]
    return [next_day_db(rng, radar, None), *days]


def profiles(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    seeds = range(args.seed, args.seed + 5 * args.draws)
    print(f"\nThe first three pulses: the median (and the worst) of {len(seeds)} draws")
    pulses = "random chirps", *OTHER_PULSES
    errors = np.array([list(pool.map(partial(other_days, each), seeds)) for each in pulses])
    report.table("Recording", *pulses, "Target for the chirps")
    for day, rows in zip(("No profile", *OTHER_DAYS), errors.transpose(2, 0, 1), strict=True):
        limit = FIRST_PULSES_DB if day in OTHER_DAYS else None
        cells = (f"{np.median(row):.1f} ({row.max():.1f})" for row in rows)
        report.row(day, *cells, report.at_most(day, rows[0].max(), limit, DECIBELS))


@cache
def assorted() -> coexist.RadarProfile:
    return learnt(generator("profile", 0), *ASSORTED)


def under_no_radar(link: str, seed: int) -> tuple[bool, float, float]:
    """Whether the profile changed anything, and the processor time without it and with it."""
    samples, outputs, times = seeded_link(link, seed).samples, [], []
    for profile in None, assorted():
        start = time.process_time()
        outputs.append(coexist.cancel_pulses(samples, profile=profile).samples)
        times.append(time.process_time() - start)
    return not np.array_equal(*outputs), *times


def absent(report: Report, args: argparse.Namespace, pool: Executor) -> None:
    seeds = range(args.seed, args.seed + 3 * args.draws)
    rows = np.array([list(pool.map(partial(under_no_radar, link), seeds)) for link in LINKS])
    changed, without, with_it = rows.sum(axis=(0, 1))
    report.table("Links with no radar", "Changed by the profile", "Target", "Time with it")
    target = report.at_most("changed", changed, 0, EXACT)
    report.row(len(LINKS) * len(seeds), f"{changed:.0f}", target, f"{with_it / without:.2f}")


def main() -> None:
    parts = passes, profiles, absent
    parser = options(__doc__, parts)
    parser.add_argument("--draws", type=int, default=10, help="of a scene")
    args = parser.parse_args()
    with worker_pool() as pool:
        run_parts(parts, args, args, pool)


if __name__ == "__main__":
    main()
