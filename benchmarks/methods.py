# SPDX-License-Identifier: GPL-3.0-or-later
"""Every method's error rate and time on the same symbols, beside the times in the paper."""

from common import Report, options
from gnuradio.coexist._experiments.sweeps.run import sweep

# Seconds a symbol that the paper reports for this scene, on a 2.3 GHz laptop.
REPORTED = {"paper": 2.3, "convex": 1203.5, "on-grid": 1616.3}
BASELINES = "none", "blanking", "dd-blanking"
PAPERS = "on-grid", "convex", "paper-stage1", "paper"
CONVEX_SECONDS = 10


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--symbols", type=int, default=20)
    parser.add_argument("--workers", type=int, help="processes; one on each core by default")
    args = parser.parse_args()
    methods = [*BASELINES]
    for name in PAPERS:
        methods += [{"method": name, "label": f"{name}, printed", "settings": "printed"}, name]
    grid = {
        "seed": args.seed,
        "trials": args.symbols,
        "scenes": [{"snr_db": 15, "isr_db": 5}],
        "methods": [*methods, "altmin"],
    }
    rows = {row["method"]: row for row in sweep(grid, workers=args.workers).summary()}

    report = Report()
    print(f"{args.symbols} symbols; radar-free SER {rows['none']['radar_free_ser']:.4f}")
    report.table("Method", "SER", "95% interval", "Target", "Seconds", "Target", "In the paper")
    for label, row in rows.items():
        rivals = [each for each in rows if each != label] if label == "altmin" else ["none"]
        # One error fewer, since a tie beats nothing.
        limit = (min(rows[each]["errors"] for each in rivals) - 1) / row["carriers"]
        judged = label != "none" and not label.endswith("printed")
        verdict = report.at_most(row["ser"], limit) if judged else None
        beats = "beats all" if label == "altmin" else "beats none"
        timed = label in ("convex", "on-grid")
        report.row(
            label,
            f"{row['ser']:.4f}",
            f"{row['ser_low']:.3f} to {row['ser_high']:.3f}",
            beats + ": MISSED" * verdict.endswith("MISSED") if verdict else "",
            f"{row['seconds']:.2g}",
            report.at_most(row["seconds"], CONVEX_SECONDS) if timed else "",
            REPORTED.get(label, ""),
        )
    report.finish()


if __name__ == "__main__":
    main()
