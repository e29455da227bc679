# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's figures, by the name that ``coexist reproduce`` and their files have."""

from collections.abc import Callable

from . import accuracy, convergence, error_rates, landscape, margins, waveforms
from .chart import Panel
from .study import Study

FIGURES: dict[str, Callable[[Study], list[Panel]]] = {
    "waveforms": waveforms.panels,
    "ser-snr": error_rates.against_snr,
    "delay-errors": accuracy.scatter,
    "accuracy": accuracy.against_snr,
    "ser-radar": error_rates.against_radar,
    "convergence": convergence.panels,
    "landscape": landscape.on_sphere,
    "local-optima": landscape.local_optima,
    "margins": margins.panels,
}
