# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrate Algorithm 1 on seeds that nothing else uses, or compare settings on fresh ones.

`search` tries each setting in turn and keeps the value with the lowest geometric mean of the SER
over the paper's SNRs and ISRs; the crop's threshold goes by the code's error. `compare` sets the
defaults beside some variants, and `printed` beside three readings of the paper's weight.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from gnuradio.coexist import PaperSettings
from gnuradio.coexist._methods.paper.algorithm import Round
from gnuradio.coexist._methods.paper.probes import trace
from gnuradio.coexist._model.pulse import subpulse_spectrum
from gnuradio.coexist._model.scenes import ColdScene, cold_scene

from common import Report, options

FFT_LEN, CODE_LEN, SUBPULSE = 256, 10, "paper-rect"
POINTS = tuple((snr_db, isr_db) for isr_db in (5, -5) for snr_db in (5, 15, 25))
SEARCH_SEED = 7741
START = PaperSettings(
    error_weight=1.7, gain_threshold=4.0, max_atoms=25, residual_share=0.01, divide_by_pulse=False
)
CANDIDATES = {
    "error_weight": (1.1, 1.4, 1.7, 2.0),
    "gain_threshold": (3.0, 3.5, 4.0, 5.0),
    "max_atoms": (15, 25, 35, 50),
    "residual_share": (0.01, 0.05, 0.2),
    "divide_by_pulse": (False, True),
}
CROP_THRESHOLDS = (0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.3)


@dataclass(frozen=True)
class Run:
    """A scene, and for each stage the last round on each of its symbols."""

    scene: ColdScene
    stages: dict[int, list[Round]]

    def ser(self, stage: int = 2) -> float:
        removed = np.array([last.interference for last in self.stages[stage]])
        return ser(self.scene, self.scene.received - removed)

    def code_error(self, threshold: float) -> float:
        """The paper's relative MSE of the code's magnitudes."""
        found = abs(np.array([last.radar(CODE_LEN, threshold).code for last in self.stages[2]]))
        norms = np.linalg.norm(found, axis=1, keepdims=True)
        errors = abs(self.scene.code) - found / np.where(norms, norms, 1)
        return float(np.mean(np.sum(errors**2, axis=1)))


def ser(scene: ColdScene, cleaned: np.ndarray) -> float:
    return scene.errors(cleaned * scene.channel.conj()) / scene.sent.size


def make_scene(seed: int, symbols: int, point: tuple[int, int]) -> ColdScene:
    rng = np.random.default_rng([seed, POINTS.index(point)])
    return cold_scene(rng, symbols, snr_db=point[0], isr_db=point[1], subpulse=SUBPULSE)


@cache
def run(settings: PaperSettings, seed: int, symbols: int, point: tuple[int, int]) -> Run:
    scene = make_scene(seed, symbols, point)
    ends = [
        {last.stage: last for last in trace(received, channel, CODE_LEN, SUBPULSE, settings)}
        for received, channel in zip(scene.received, scene.channel, strict=True)
    ]
    return Run(scene, {stage: [end[stage] for end in ends] for stage in (1, 2)})


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


def search(report: Report, symbols: int) -> None:
    def runs(settings: PaperSettings) -> list[Run]:
        return [run(settings, SEARCH_SEED, symbols, point) for point in POINTS]

    def choose(name: str, scores: dict[float, float]) -> PaperSettings:
        value = min(scores, key=scores.__getitem__)
        report.row(f"`{name}`", ", ".join(f"{k}: {v:.3f}" for k, v in scores.items()), value)
        return replace(best, **{name: value})

    best = START
    report.table("Setting", "Value: score", "Best")
    for name, values in CANDIDATES.items():
        tried = {value: runs(replace(best, **{name: value})) for value in values}
        best = choose(name, {k: geometric_mean([r.ser() for r in v]) for k, v in tried.items()})
    errors = {k: float(np.mean([r.code_error(k) for r in runs(best)])) for k in CROP_THRESHOLDS}
    choose("crop_threshold", errors)


def compare(report: Report, seed: int, symbols: int) -> None:
    def row(name: str, sers: list[float]) -> None:
        report.row(name, *(f"{value:.3f}" for value in (*sers, geometric_mean(sers))))

    def sers(stage: int, **changes: int) -> list[float]:
        return [run(PaperSettings(**changes), seed, symbols, point).ser(stage) for point in POINTS]

    scenes = [make_scene(seed, symbols, point) for point in POINTS]
    report.table("SNR, ISR (dB)", *(f"{snr}, {isr}" for snr, isr in POINTS), "Geometric mean")
    row("`none`", [ser(scene, scene.received) for scene in scenes])
    row("Radar-free", [ser(scene, scene.radar_free) for scene in scenes])
    row("`paper-stage1`", sers(1))
    row("`paper`", sers(2))
    row("`paper`, `divide_by_pulse=True`", sers(2, divide_by_pulse=True))


def printed(report: Report, seed: int, symbols: int) -> None:
    def row(name: str, settings: PaperSettings) -> None:
        result = run(settings, seed, symbols, point)
        echoes = np.mean([len(last.taus) for last in result.stages[2]])
        sers = (f"{result.ser(stage):.3f}" for stage in (1, 2))
        report.row(name, f"{settings.error_weight:.3g}", *sers, f"{echoes:.1f}")

    point = 15, 5
    scene = make_scene(seed, symbols, point)
    report.table("Setting", "`error_weight`", "`paper-stage1`", "`paper`", "Echoes found")
    report.row("`none`", "", *[f"{ser(scene, scene.received):.3f}"] * 2, "")
    row("Calibrated", PaperSettings())
    # The printed weight meets a spectrum of some norm; `error_weight` meets one of norm 1.
    norm = float(np.linalg.norm(subpulse_spectrum(SUBPULSE, FFT_LEN)))
    readings = {"unit energy": 1.0, "peak 1 / N": norm / FFT_LEN, "peak 1": norm}
    paper = PaperSettings.printed()
    for name, scale in readings.items():
        row(f"Printed, spectrum of {name}", replace(paper, error_weight=paper.error_weight / scale))


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("table", choices=("search", "compare", "printed"))
    parser.add_argument("--symbols", type=int, default=8, help="at each SNR and ISR")
    args = parser.parse_args()
    if args.table == "search":
        search(Report(), args.symbols)
    else:
        {"compare": compare, "printed": printed}[args.table](Report(), args.seed, args.symbols)


if __name__ == "__main__":
    main()
