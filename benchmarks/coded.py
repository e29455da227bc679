# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit error rates of a rate-1/2 convolutional code under radar, with hard and soft decisions."""

import numpy as np
from gnuradio.coexist._model.frame_scenes import CONSTELLATIONS
from gnuradio.coexist._scenes.coded_link import coded_errors

from common import Report, options
from figures import Tolerance

# In dB: low enough for errors to be counted with soft decisions.
SNRS = {"BPSK": 2, "QPSK": 5, "8-PSK": 10, "16-QAM": 12, "64-QAM": 18}
# Soft decisions leave few errors, and they come in runs.
FEW_ERRORS = Tolerance(factor=1.2)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--draws", type=int, default=6)
    args = parser.parse_args()
    report = Report(args)
    draws = np.random.SeedSequence(args.seed).spawn(args.draws)
    report.table(
        "Constellation", "SNR (dB)", "Bits", "Hard", "Soft, one variance", "Soft", "Soft over hard"
    )
    for name, points in CONSTELLATIONS.items():
        runs = [coded_errors(np.random.default_rng(d), points, 60, SNRS[name]) for d in draws]
        bits, hard, flat, soft = np.sum(runs, axis=0)
        rates = (f"{errors / bits:.1e}" for errors in (hard, flat, soft))
        target = report.at_most(name, soft / hard, 0.99, FEW_ERRORS)
        report.row(name, SNRS[name], f"{bits:,}", *rates, target)
    report.finish()


if __name__ == "__main__":
    main()
