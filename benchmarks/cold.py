# SPDX-License-Identifier: GPL-3.0-or-later
"""SER and cost of `cancel` on the cold scenes, against the targets."""

import time
from functools import partial
from typing import Any

import numpy as np
import scipy.fft
from gnuradio import coexist
from gnuradio.coexist._model.scenes import cold_scene

from common import Report, options, seconds
from figures import ERRORS, SPEED

# SNR, ISR, code length, echoes, sub-pulse, and the most SER over the radar-free SER.
SCENES = [
    (15, 5, 10, 2, "paper-rect", 1.2),
    (15, -5, 10, 2, "paper-rect", 1.2),
    (5, 5, 10, 2, "paper-rect", 1.15),
    (25, 5, 10, 2, "paper-rect", 2.0),
    (15, 20, 10, 2, "rect", 1.4),
    (15, 5, 6, 6, "rect", 1.3),
    (15, 5, 20, 2, "rect", 1.5),
    (15, None, 10, 2, "rect", 1.02),
]
METHODS = ("none", "blanking", "dd-blanking", "altmin")
SETTINGS = ("snr_db", "isr_db", "code_len", "echoes", "subpulse")


def settings(row: tuple[Any, ...]) -> dict[str, Any]:
    return dict(zip(SETTINGS, row, strict=False))


def error_rates(report: Report, rng: np.random.Generator, symbols: int) -> None:
    report.table("SNR, ISR (dB)", "Code, echoes", "Sub-pulse", "Radar-free SER", *METHODS, "Target")
    for row in SCENES:
        snr, isr, code_len, echoes, subpulse, limit = row
        scene = cold_scene(rng, symbols, **settings(row))
        free = scene.radar_free_errors()
        solve = partial(coexist.cancel, scene.received, scene.channel, code_len, subpulse)
        ratios = [scene.errors(solve(method=method).symbols) / free for method in METHODS]
        report.row(
            f"{snr}, {'no radar' if isr is None else isr}",
            code_len if isr is None else f"{code_len}, {echoes}",
            subpulse,
            f"{free / scene.sent.size:.4f}",
            *(f"{ratio:.2f}" for ratio in ratios[:-1]),
            f"{ratios[-1]:.3f}",
            report.at_most(f"errors, {row[:-1]}", ratios[-1], limit, ERRORS),
        )


def cost(report: Report, rng: np.random.Generator, symbols: int) -> None:
    scene = cold_scene(rng, symbols)
    received = scene.received
    solve = partial(coexist.cancel, received, scene.channel, subpulse="paper-rect")
    # Few enough rows to stay in the cache, where a transform is at its fastest.
    batch = received[:100]
    transform = min(seconds(lambda: scipy.fft.fft(batch, workers=1)) for _ in range(200))
    transform *= symbols / len(batch)
    # Processor time, since on a busy machine only the short transform runs uninterrupted.
    one_core = min(seconds(lambda: solve(workers=1), time.process_time) for _ in range(3))
    all_cores = min(seconds(solve) for _ in range(3))
    ratio = one_core / transform
    report.table("Transform (us)", "Solve (us)", "Transforms a solve", "Target", "All cores")
    report.row(
        f"{transform / symbols * 1e6:.2f}",
        f"{one_core / symbols * 1e6:.0f}",
        f"{ratio:.0f}",
        report.at_most("transforms a solve", ratio, 350, SPEED),
        f"{one_core / all_cores:.2f} times as fast",
    )


def lengths(report: Report, rng: np.random.Generator, symbols: int) -> None:
    report.table("FFT length", "Code", "dd-blanking", "altmin", "Solve (us)")
    for fft_len, code_len in [(16, 2), (64, 4), (100, 6), (1024, 10), (8192, 10), (8192, 100)]:
        count = max(symbols * 256 // fft_len // 4, 20)
        scene = cold_scene(rng, count, fft_len=fft_len, code_len=code_len, subpulse="rect")
        solve = partial(coexist.cancel, scene.received, scene.channel, code_len, "rect")
        ratios = [
            scene.errors(solve(method=method).symbols) / scene.radar_free_errors()
            for method in METHODS[-2:]
        ]
        each = seconds(partial(solve, workers=1)) / count
        report.row(fft_len, code_len, *(f"{ratio:.2f}" for ratio in ratios), f"{each * 1e6:.0f}")


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--symbols", type=int, default=2000)
    args = parser.parse_args()
    report = Report(args)
    for part in (error_rates, cost, lengths):
        part(report, np.random.default_rng(args.seed), args.symbols)
    report.finish()


if __name__ == "__main__":
    main()
