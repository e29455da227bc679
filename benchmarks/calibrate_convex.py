# SPDX-License-Identifier: GPL-3.0-or-later
"""Search the settings of `convex` and `on-grid`, on seeds that no other benchmark uses.

A cell of a search is the geometric mean, over the paper's scenes, of SER over the radar-free SER.
The last table measures the defaults and the printed settings on fresh symbols.
"""

import time
from dataclasses import replace

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._model.scenes import ColdScene, cold_scene

from common import Report, options

POINTS = [(snr, isr) for isr in (5, -5) for snr in (5, 15, 25)]
KINDS = {"convex": coexist.ConvexSettings, "on-grid": coexist.OnGridSettings}
WEIGHTS = (0.7, 1.0, 1.4, 2.0)
FLOOR_TOLERANCES = (0.4, 0.6, 0.8, 1.0)
# The good cells lie on a diagonal, which these pairs follow past the corner.
BEYOND = ((2.0, 1.15), (3.0, 1.0))
# Multiples of the printed weight, with all else as printed.
FACTORS = {"convex": (0.2, 0.3, 0.45, 0.7), "on-grid": (0.03, 0.045, 0.07, 0.1)}
# The best of those.
BEST = {"convex": 0.3, "on-grid": 0.045}


def scenes(seed: list[int], symbols: int) -> list[ColdScene]:
    rng = np.random.default_rng(seed)
    return [cold_scene(rng, symbols, snr_db=snr, isr_db=isr) for snr, isr in POINTS]


def errors(scene: ColdScene, method: str, settings: object) -> int:
    result = coexist.cancel(
        scene.received, scene.channel, subpulse="paper-rect", method=method, settings=settings
    )
    return scene.errors(result.symbols)


def score(training: list[ColdScene], method: str, settings: object) -> float:
    # One error more on each side keeps a scene without any from deciding the mean.
    ratios = [(errors(s, method, settings) + 1) / (s.radar_free_errors() + 1) for s in training]
    return float(np.exp(np.mean(np.log(ratios))))


def search(report: Report, training: list[ColdScene], method: str) -> None:
    report.table(f"{method}: weight, floor_tolerance", *map(str, FLOOR_TOLERANCES))
    for weight in WEIGHTS:
        cells = [KINDS[method](weight=weight, floor_tolerance=share) for share in FLOOR_TOLERANCES]
        report.row(weight, *(f"{score(training, method, cell):.2f}" for cell in cells))
    report.table(f"{method}: beyond", *map(str, BEYOND))
    cells = [KINDS[method](weight=weight, floor_tolerance=share) for weight, share in BEYOND]
    report.row("", *(f"{score(training, method, cell):.2f}" for cell in cells))
    report.table(f"{method}: as printed but for weight", *map(str, FACTORS[method]))
    cells = [replace(KINDS[method].printed(), weight=factor) for factor in FACTORS[method]]
    report.row("", *(f"{score(training, method, cell):.2f}" for cell in cells))


def measure(report: Report, fresh: list[ColdScene], methods: list[str]) -> None:
    report.table("SER at SNR, ISR (dB)", *(f"{snr}, {isr}" for snr, isr in POINTS), "CPU s/symbol")
    report.row("radar-free", *(f"{s.radar_free_errors() / s.sent.size:.4f}" for s in fresh), "")
    rows: list[tuple[str, str, object]] = [(name, name, None) for name in ("none", "altmin")]
    for method in methods:
        printed = KINDS[method].printed()
        rows += [
            (f"{method}, printed", method, printed),
            (
                f"{method}, printed but weight {BEST[method]}",
                method,
                replace(printed, weight=BEST[method]),
            ),
            (f"{method}, calibrated", method, None),
        ]
    for label, method, settings in rows:
        start = time.process_time()
        rates = [f"{errors(s, method, settings) / s.sent.size:.4f}" for s in fresh]
        each = (time.process_time() - start) / sum(len(s.sent) for s in fresh)
        report.row(label, *rates, f"{each:.3f}")


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--methods", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--search", type=int, default=12, help="symbols a scene; 0 skips it")
    parser.add_argument("--measure", type=int, default=40, help="symbols a scene; 0 skips it")
    args = parser.parse_args()
    report = Report()
    if args.search:
        for method in args.methods:
            search(report, scenes([args.seed, 501], args.search), method)
    if args.measure:
        measure(report, scenes([args.seed, 502], args.measure), args.methods)


if __name__ == "__main__":
    main()
