# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates of the tracker on bursts of short frames with 802.11's carriers."""

import time
from typing import Any

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._model.arrays import ComplexArray
from gnuradio.coexist._model.equalizer import equalizer
from gnuradio.coexist._model.frame_scenes import (
    CONSTELLATIONS,
    CP_LEN,
    FFT_LEN,
    GAP,
    LAYOUT,
    FrameScene,
    frame_scene,
)

from common import Report, options
from figures import ERRORS, Tolerance

# In dB: where about one point in a hundred is wrong without radar.
SNRS = {"BPSK": 7, "QPSK": 10, "8-PSK": 15, "16-QAM": 17, "64-QAM": 23}
# A channel estimate from one symbol, and what Schmidl-Cox leaves of the frequency offset.
ROUGH: dict[str, Any] = {"estimate_db": 0, "drift": 0.03}
FEW_SYMBOLS = Tolerance(amount=2e-5)


def track(
    scene: FrameScene, received: ComplexArray, gap: int | None, refine: bool, equalize: bool = True
) -> ComplexArray:
    """What one tracker makes of all the frames."""
    tracker = coexist.Tracker(
        FFT_LEN, CP_LEN, constellation=scene.points, **LAYOUT, refine_channel=refine
    )
    frames = []
    for symbols, estimate in zip(received, scene.estimate, strict=True):
        tracker.start_frame(len(symbols))
        frames.append(tracker.process(symbols, estimate, equalize))
        tracker.skip(gap)
    return np.array(frames)


def cold(scene: FrameScene, method: str) -> ComplexArray:
    """What `cancel` makes of each frame, given the channel."""
    options = {"constellation": scene.points, "method": method, "soft": True, **LAYOUT}
    pairs = zip(scene.received, scene.estimate, strict=True)
    return np.array([coexist.cancel(*pair, **options).equalized for pair in pairs])


def error_rates(report: Report, draws: list[np.random.SeedSequence]) -> None:
    report.table(
        "Constellation",
        "SNR (dB)",
        "Radar-free SER",
        "none",
        "dd-blanking",
        "altmin",
        "Tracker, gaps known",
        "Gaps unknown",
        "Rough channel: no radar, as given",
        "No radar, refined",
        "Radar, refined",
        "Target, gaps unknown",
    )
    for name, points in CONSTELLATIONS.items():
        errors, count = np.zeros(9), 0
        for draw in draws:
            scene = frame_scene(np.random.default_rng(draw), points, snr_db=SNRS[name])
            outputs = [scene.radar_free * equalizer(scene.channel)]
            outputs += [cold(scene, method) for method in ("none", "dd-blanking", "altmin")]
            outputs += [track(scene, scene.received, gap, False) for gap in (GAP, None)]
            rough = frame_scene(np.random.default_rng(draw), points, snr_db=SNRS[name], **ROUGH)
            outputs.append(rough.radar_free * equalizer(rough.estimate[:, None]))
            outputs += [
                track(rough, rows, None, True) for rows in (rough.radar_free, rough.received)
            ]
            errors += [scene.errors(output) for output in outputs]
            count += scene.sent.size
        target = report.at_most(f"errors, {name}", errors[5] / errors[0], 1.5, ERRORS)
        ratios = (f"{value:.2f}" for value in errors[1:] / errors[0])
        report.row(name, SNRS[name], f"{errors[0] / count:.4f}", *ratios, target)


def harm(report: Report, draws: list[np.random.SeedSequence]) -> None:
    snrs = (10, 15, 20, 25, 30)
    report.table(
        "Radar-free symbols changed", *(f"{snr} dB" for snr in snrs), "us a symbol", "Share"
    )
    for name, points in CONSTELLATIONS.items():
        changed, symbols, spent = np.zeros(len(snrs), int), 0, 0.0
        for draw in draws:
            for column, snr in enumerate(snrs):
                rng = np.random.default_rng(draw)
                scene = frame_scene(rng, points, 200, snr_db=snr, pulse_db=None, **ROUGH)
                began = time.process_time()
                cleaned = track(scene, scene.received, None, True, equalize=False)
                spent += time.process_time() - began
                changed[column] += (cleaned != scene.received).any(axis=-1).sum()
            symbols += scene.sent[..., 0].size
        cells = (f"{count} of {symbols:,}" for count in changed)
        report.row(
            name,
            *cells,
            f"{1e6 * spent / symbols / len(snrs):.0f}",
            report.at_most(f"harm, {name}", changed.mean() / symbols, 1e-4, FEW_SYMBOLS),
        )


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--draws", type=int, default=6)
    args = parser.parse_args()
    report = Report(args)
    draws = np.random.SeedSequence(args.seed).spawn(args.draws)
    error_rates(report, draws)
    harm(report, draws)
    report.finish()


if __name__ == "__main__":
    main()
