# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's figures, by the name that ``coexist reproduce`` and their files have."""

from collections.abc import Callable
from dataclasses import dataclass

from . import accuracy, convergence, error_rates, landscape, margins, waveforms
from .chart import Panel
from .study import GROUPS, Study

_MAIN_POINT = "SNR 15 dB and ISR 5 dB"
_SCENE = "QPSK on 256 carriers under a radar with two echoes and a code of 10 taps"
_ALIGNED = "Codes and delays are aligned with the true code before they are scored."


@dataclass(frozen=True)
class Figure:
    """How to make a figure, what it shows, and which groups of methods it compares."""

    panels: Callable[[Study], list[Panel]]
    shows: str
    groups: tuple[str, ...] = tuple(GROUPS)

    def caption(self, study: Study) -> str:
        """What it shows, and under which rules and on how many trials."""
        counts = {name: count for name in self.groups if (count := study.trials[name])}
        if not counts:
            return self.shows
        rules = "as printed, with calibrated scales" if study.printed else "with the repairs"
        sizes = "; ".join(f"{n} for {', '.join(GROUPS[name])}" for name, n in counts.items())
        if len(set(counts.values())) == 1:
            sizes = str(max(counts.values()))
        return (
            f"{self.shows} The paper's methods run {rules}. Symbols per point: {sizes}. "
            "Bands and bars are 95% intervals."
        )


FIGURES = {
    "waveforms": Figure(
        waveforms.panels, f"One symbol of {_SCENE}, at SNR 15 dB and ISR -5 dB.", ()
    ),
    "ser-snr": Figure(error_rates.against_snr, f"Symbol error rate of {_SCENE}."),
    "delay-errors": Figure(
        accuracy.scatter,
        f"The delays that each method reports for two echoes, at {_MAIN_POINT}. The dots are of "
        f"the first {accuracy.SCATTERED} symbols. A delay is false, and an echo missed, at more "
        f"than one sample (0.39 us) from the nearest of the other kind. {_ALIGNED}",
    ),
    "accuracy": Figure(
        accuracy.against_snr,
        f"Errors in the radar's code and delays, for {_SCENE}. {_ALIGNED} Delay errors over "
        f"{accuracy.OUTLIER_US:g} us are left out. Where few symbols gave a delay, n counts them.",
    ),
    "ser-radar": Figure(
        error_rates.against_radar,
        f"Symbol error rate against the size of the radar, at {_MAIN_POINT}.",
    ),
    "convergence": Figure(
        convergence.panels,
        f"Symbol error rate at {_MAIN_POINT} when the rounds of decisions are limited (in each "
        "stage, for paper), and against the time that this takes.",
    ),
    "landscape": Figure(
        landscape.on_sphere,
        "How well each real code of three taps explains two echoes of the true one, without noise "
        "or decision errors. Lower is better.",
        (),
    ),
    "local-optima": Figure(
        landscape.local_optima,
        f"The angle from Stage 1's code to the nearest shift truncation of the true one, at "
        f"{_MAIN_POINT}, beside that from a random code.",
        ("paper",),
    ),
    "margins": Figure(
        margins.panels,
        "Differences on the same draws. For its own methods the paper claims that each is above "
        "zero, except that the one between the ISRs turns negative at high SNR. Where few symbols "
        "gave a delay, n counts them.",
    ),
}
