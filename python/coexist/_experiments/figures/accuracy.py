# SPDX-License-Identifier: GPL-3.0-or-later
"""How well the radar's code and delays are estimated, by the paper's measures."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._model.arrays import RealArray
from ..._model.pulse import subpulse_spectrum
from ..._model.scenes import ColdScene
from ..bound import Bound, cramer_rao
from ..sweeps.metrics import delay_errors
from ..sweeps.scenes import draw
from ..sweeps.trial import SweepTrial
from . import marks
from .chart import Mark, Panel, Series
from .study import ISRS_DB, MODELLING, SAMPLE_US, SNRS_DB, Study

# The paper leaves larger delay errors out of its mean.
OUTLIER_US = 5.0
# A delay further than one sub-pulse from every echo is false.
FALSE_US = SAMPLE_US
# More symbols than this would only blot the scatter.
SCATTERED = 50
# The code error of finding no code, which no estimate need exceed.
NO_CODE = 1.0


def errors_us(trial: SweepTrial) -> RealArray:
    """Each estimated delay's distance to the nearest echo."""
    true, found = np.array(trial.true_delays), np.array(trial.delays)
    return SAMPLE_US * delay_errors(true, found, trial.scene["fft_len"])


def delay_mae(trial: SweepTrial) -> float:
    """The mean of those without the outliers, or NaN if none is left."""
    return _without_outliers(errors_us(trial))


def code_mse(trial: SweepTrial) -> float:
    """The squared error of the taps' magnitudes."""
    return NO_CODE if trial.code_magnitude_error is None else trial.code_magnitude_error


def against_snr(study: Study) -> list[Panel]:
    """Code MSE and delay MAE at each ISR, with the Cramer-Rao bound."""
    trials = study.run("snr")
    bounds = {
        (snr, isr): [_bound(each, study.seed) for each in trials.of("none", snr_db=snr, isr_db=isr)]
        for snr in SNRS_DB
        for isr in ISRS_DB
    }

    def panel(
        label: str,
        isr: float,
        measure: Callable[[SweepTrial], float],
        least: Callable[[Bound], float],
    ) -> Panel:
        values = {
            name: [list(map(measure, trials.of(name, snr_db=snr, isr_db=isr))) for snr in SNRS_DB]
            for name in MODELLING
        }
        values["Cramer-Rao bound"] = [list(map(least, bounds[snr, isr])) for snr in SNRS_DB]
        series = [_means(name, SNRS_DB, each) for name, each in values.items()]
        return Panel(f"ISR {isr:g} dB", "SNR (dB)", label, series, log_y=True)

    return [
        *(panel("Code MSE", isr, code_mse, _least_code_mse) for isr in ISRS_DB),
        *(panel("Delay MAE (us)", isr, delay_mae, _least_delay_mae) for isr in ISRS_DB),
    ]


def scatter(study: Study) -> list[Panel]:
    """Every delay's error at SNR 15 dB and ISR 5 dB, and the counts of false and missed ones."""
    trials = {name: study.run("snr").of(name, snr_db=15.0, isr_db=5.0) for name in MODELLING}

    dots = [
        Series(name, _dots(column, trials[name]), "dots") for column, name in enumerate(MODELLING)
    ]

    def counts(title: str, count: Callable[[SweepTrial], float], log_y: bool = True) -> Panel:
        series = [
            _means(name, [column], [list(map(count, trials[name]))])
            for column, name in enumerate(MODELLING)
        ]
        return Panel(title, "", "Mean in a symbol", series, log_y=log_y, columns=MODELLING)

    return [
        Panel("Every delay", "", "Delay error (us)", dots, log_y=True, columns=MODELLING),
        counts("Echoes reported", lambda trial: len(trial.delays)),
        counts("False delays", lambda trial: float(np.sum(errors_us(trial) > FALSE_US))),
        counts("Missed echoes", _missed, log_y=False),
    ]


def _dots(column: int, trials: Sequence[SweepTrial]) -> list[Mark]:
    """The trials run from left to right within the method's column."""
    shown = trials[:SCATTERED]
    places = column + np.linspace(-0.35, 0.35, len(shown))
    return [
        Mark(x, error) for x, each in zip(places, shown, strict=True) for error in errors_us(each)
    ]


def _missed(trial: SweepTrial) -> float:
    return len(trial.true_delays) - sum(each * SAMPLE_US <= FALSE_US for each in trial.delay_errors)


def _means(name: str, xs: Sequence[float], values: Sequence[Sequence[float]]) -> Series:
    return Series(
        name, [m for x, each in zip(xs, values, strict=True) for m in marks.mean(x, each)]
    )


def _without_outliers(errors: RealArray) -> float:
    kept = errors[errors <= OUTLIER_US]
    return float(kept.mean()) if kept.size else math.nan


def _bound(trial: SweepTrial, seed: int) -> Bound:
    scene = draw(trial.scene, seed, trial.trial)
    assert isinstance(scene, ColdScene)
    subpulse = subpulse_spectrum(trial.scene["subpulse"], trial.scene["fft_len"])
    noise_var = 10 ** (-trial.scene["snr_db"] / 10)
    return cramer_rao(subpulse, scene.code[0], scene.delays[0], scene.gains[0], noise_var)


def _least_code_mse(bound: Bound) -> float:
    return min(bound.magnitudes, NO_CODE)


def _least_delay_mae(bound: Bound) -> float:
    """The mean magnitude of Gaussian errors that reach the bound."""
    return _without_outliers(SAMPLE_US * np.sqrt(2 / np.pi * bound.delays))
