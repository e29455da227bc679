# SPDX-License-Identifier: GPL-3.0-or-later
"""One symbol under a moderate radar, in time and in frequency."""

import numpy as np

from ..._model.arrays import RealArray
from ..._model.ofdm import to_samples
from ..._model.scenes import cold_scene
from .chart import Mark, Panel, Series
from .study import SAMPLE_US, Study


def panels(study: Study) -> list[Panel]:
    """The link, with its noise, the radar, and their sum."""
    scene = cold_scene(np.random.default_rng(study.seed), 1, isr_db=-5.0)
    parts = {
        "received": scene.received[0],
        "link": scene.radar_free[0],
        "radar": scene.interference[0],
    }
    in_time = [_line(name, abs(to_samples(part)), SAMPLE_US) for name, part in parts.items()]
    on_carriers = [_line(name, part.real, 1) for name, part in parts.items()]
    return [
        Panel("In time, ISR -5 dB", "Time (us)", "Magnitude", in_time),
        Panel("In frequency, ISR -5 dB", "Carrier", "Real part", on_carriers),
    ]


def _line(name: str, values: RealArray, step: float) -> Series:
    return Series(name, [Mark(n * step, value) for n, value in enumerate(values)], "line")
