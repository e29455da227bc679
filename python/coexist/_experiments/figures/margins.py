# SPDX-License-Identifier: GPL-3.0-or-later
"""Differences on the same draws, which decide the paper's claims where two intervals overlap."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

from ..sweeps.trial import SweepTrial
from . import marks
from .accuracy import code_mse, delay_mae
from .chart import Panel, Series
from .study import CODE_LENS, ECHOES, ISRS_DB, MODELLING, SNRS_DB, Study

Pairs: TypeAlias = Mapping[float, tuple[Sequence[SweepTrial], Sequence[SweepTrial]]]


def panels(study: Study) -> list[Panel]:
    """The paper claims that each is above zero, but that the ISRs' turns negative at high SNR."""
    snr, echoes, lengths = (study.run(family) for family in ("snr", "echoes", "code-length"))
    rivals = [name for name in MODELLING if name != "paper"]

    def at(isr: float, first: str, second: str, other_isr: float | None = None) -> Pairs:
        other = isr if other_isr is None else other_isr
        return {
            x: (snr.of(first, snr_db=x, isr_db=isr), snr.of(second, snr_db=x, isr_db=other))
            for x in SNRS_DB
        }

    found = []
    for isr in ISRS_DB:
        gains = _curves(MODELLING, _ser, [at(isr, "none", name) for name in MODELLING])
        found.append(Panel(f"none less each method, ISR {isr:g} dB", "SNR (dB)", "SER", gains))
    for label, measure in ("SER", _ser), ("Code MSE", code_mse), ("Delay MAE (us)", delay_mae):
        for isr in ISRS_DB:
            leads = _curves(rivals, measure, [at(isr, name, "paper") for name in rivals])
            found.append(Panel(f"Each method less paper, ISR {isr:g} dB", "SNR (dB)", label, leads))
    weak = _curves(MODELLING, delay_mae, [at(-5.0, name, name, 5.0) for name in MODELLING])
    found.append(Panel("ISR -5 dB less ISR 5 dB", "SNR (dB)", "Delay MAE (us)", weak))
    growth: list[Pairs] = [
        {
            0: (echoes.of(name, echoes=ECHOES[-1]), echoes.of(name, echoes=ECHOES[0])),
            1: (lengths.of(name, code_len=CODE_LENS[-1]), lengths.of(name, code_len=CODE_LENS[0])),
        }
        for name in MODELLING
    ]
    columns = f"{ECHOES[-1]} echoes less {ECHOES[0]}", f"{CODE_LENS[-1]} taps less {CODE_LENS[0]}"
    growing = _curves(MODELLING, _ser, growth)
    return [*found, Panel("A larger radar", "", "SER", growing, columns=columns)]


def _ser(trial: SweepTrial) -> float:
    return trial.errors / trial.carriers


def _curves(
    names: Sequence[str], measure: Callable[[SweepTrial], float], pairs: Iterable[Pairs]
) -> list[Series]:
    def curve(name: str, points: Pairs) -> Series:
        values = {x: [list(map(measure, side)) for side in points[x]] for x in points}
        return Series(name, [m for x in values for m in marks.difference(x, *values[x])])

    return [curve(*each) for each in zip(names, pairs, strict=True)]
