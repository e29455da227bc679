# SPDX-License-Identifier: GPL-3.0-or-later
"""Every method's error rate and time on the same symbols, beside the times in the paper."""

import argparse
from typing import Any

import numpy as np
from gnuradio.coexist._experiments.sweeps.run import sweep

from common import Report, options
from figures import ERRORS

# Seconds per symbol that the paper reports for this scene, on a 2.3 GHz laptop.
REPORTED = {"paper": 2.3, "convex": 1203.5, "on-grid": 1616.3}
CONVEX, ALTERNATING = ("on-grid", "convex"), ("paper-stage1", "paper")
CALIBRATED = ("none", "blanking", "dd-blanking", *CONVEX, *ALTERNATING, "altmin")
CONVEX_SECONDS = 10
# The most that `paper` may have: its SER, alone and over two rivals', and its echoes for two.
PAPER_SER, PAPER_OVER, PAPER_ECHOES = 0.065, {"convex": 0.8, "paper-stage1": 0.9}, 4


def printed(names: tuple[str, ...]) -> list[dict[str, str]]:
    return [
        {"method": name, "label": f"{name}, `printed()`", "settings": "printed"} for name in names
    ]


def measure(args: argparse.Namespace, symbols: int, methods: list[Any]) -> dict[str, Any]:
    scenes = [{"snr_db": 15, "isr_db": 5}]
    grid = {"seed": args.seed, "trials": symbols, "scenes": scenes, "methods": methods}
    results = sweep(grid, workers=args.workers)
    rows = {row["method"]: row for row in results.summary()}
    for label, row in rows.items():
        row["none"] = rows["none"]["ser"]
        row["echoes"] = np.mean([len(trial.delays) for trial in results.select(label)])
    return rows


def beats(report: Report, label: str, rows: dict[str, Any]) -> str:
    if label == "none" or label not in CALIBRATED:
        return ""
    rivals = [each for each in rows if each != label] if label == "altmin" else ["none"]
    met = all(rows[label]["ser"] < rows[each]["ser"] for each in rivals)
    return report.verdict(f"rank, {label}", met, "beats all" if label == "altmin" else "beats none")


def in_time(report: Report, label: str, taken: float) -> str:
    """Only the verdict is stored, since the time is this machine's."""
    return report.verdict(f"time, {label}", taken <= CONVEX_SECONDS, f"at most {CONVEX_SECONDS}")


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--symbols", type=int, default=200)
    parser.add_argument("--slow-symbols", type=int, default=20, help="for Algorithm 1 as printed")
    parser.add_argument("--workers", type=int, help="processes; one on each core by default")
    args = parser.parse_args()
    report = Report(args)
    rows = measure(args, args.symbols, [*CALIBRATED, *printed(CONVEX)])
    slow = measure(args, args.slow_symbols, ["none", *printed(ALTERNATING)])
    rows |= {label: row for label, row in slow.items() if label != "none"}

    print(f"Radar-free SER: {rows['none']['radar_free_ser']:.4f}")
    errors = "SER (95% interval)", "Over none", "Target"
    report.table("Method", "Symbols", *errors, "Seconds per symbol", "Target", "In the paper")
    for label, row in rows.items():
        report.row(
            label,
            row["trials"],
            f"{row['ser']:.3f} ({row['ser_low']:.3f} to {row['ser_high']:.3f})",
            f"{row['ser'] / row['none']:.2f}",
            beats(report, label, rows),
            f"{row['seconds']:.2g}",
            in_time(report, label, row["seconds"]) if label in CONVEX else "",
            REPORTED.get(label, ""),
        )
    report.table("`paper`", "Measured", "Target")
    paper = rows["paper"]
    checks = [
        ("SER", paper["ser"], PAPER_SER),
        *(
            (f"Over `{name}`'s", paper["ser"] / rows[name]["ser"], most)
            for name, most in PAPER_OVER.items()
        ),
        ("Echoes reported", paper["echoes"], PAPER_ECHOES),
    ]
    for name, value, most in checks:
        report.row(name, f"{value:.3g}", report.at_most(f"paper, {name}", value, most, ERRORS))
    report.finish()


if __name__ == "__main__":
    main()
