# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbol error rate against the SNR, the number of echoes and the length of the code."""

from collections.abc import Sequence

from . import marks
from .chart import Panel, Series
from .study import CODE_LENS, ECHOES, ISRS_DB, SNRS_DB, Study


def against_snr(study: Study) -> list[Panel]:
    """One panel for each ISR."""
    curves = {isr: _curves(study, "snr", "snr_db", SNRS_DB, isr_db=isr) for isr in ISRS_DB}
    return [Panel(f"ISR {isr:g} dB", "SNR (dB)", "SER", curves[isr], log_y=True) for isr in curves]


def against_radar(study: Study) -> list[Panel]:
    """At SNR 15 dB and ISR 5 dB."""
    echoes = _curves(study, "echoes", "echoes", ECHOES)
    lengths = _curves(study, "code-length", "code_len", CODE_LENS)
    return [
        Panel("A code of 6 taps", "Echoes", "SER", echoes, log_y=True),
        Panel("Two echoes", "Code length", "SER", lengths, log_y=True),
    ]


def _curves(
    study: Study, family: str, axis: str, values: Sequence[float], **fixed: float
) -> list[Series]:
    trials = study.run(family)

    def curve(name: str, method: str) -> Series:
        found = {x: trials.of(method, **fixed, **{axis: x}) for x in values}
        return Series(
            name, [m for x in found for m in marks.error_rate(x, found[x], name != method)]
        )

    return [*(curve(method, method) for method in study.methods), curve("radar-free", "none")]
