# SPDX-License-Identifier: GPL-3.0-or-later
"""Radars with all that was drawn for them, and how far a description is from that."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import coexist
from numpy.typing import NDArray

from .deployed import LENGTH, drawn_radar
from .radars import RATE
from .signals import Samples

# Pulses count if they have so many times the link's power.
STANDS_OUT = 10
# Each error's limit: shares of the truth, but of the sample rate for `frequency`, and dB for level.
LIMITS = {
    "missed": 0.05,
    "width": 0.1,
    "sweep": 0.1,
    "pri": 0.01,
    "frequency": 0.01,
    "level": 2,
    "dwell": 0.2,
}


@dataclass(frozen=True)
class KnownRadar:
    """`options` are those of ``render_radar``, and `train` holds the pulses of an interval."""

    waveform: coexist.RadarWaveform
    train: tuple[coexist.RadarPulse, ...]
    options: dict[str, Any]
    length: int = LENGTH

    def samples(self, **changes: Any) -> Samples:
        return coexist.render_radar(self.waveform, RATE, self.length, **self.options | changes)

    def strong_pulses(self, link_db: float = 0) -> NDArray[np.int64]:
        """The first and last samples of the pulses that stand out, without their clutter."""
        power = abs(self.samples(scatterers=0)) ** 2 / 10 ** (link_db / 10)
        intervals, start = self.waveform.intervals * RATE, self.options.get("start", 0)
        cycles = np.arange(start // intervals.sum(), (start + self.length) / intervals.sum())
        begins = np.add.outer(cycles * intervals.sum() - start, np.cumsum(intervals) - intervals)
        spans = np.stack([begins, begins + self.waveform.durations * RATE], axis=2).reshape(-1, 2)
        spans = np.rint(spans[(spans[:, 0] >= 0) & (spans[:, 1] < self.length - 1)]).astype(int)
        return spans[[power[a : max(b, a + 1)].mean() > STANDS_OUT for a, b in spans]]

    def errors(self, radar: Any, pulses: NDArray[np.void], link_db: float = 0) -> dict[str, float]:
        """By the keys of `LIMITS`, for a radar of ``inspect`` and its table of pulses."""
        sent = max(self.train, key=lambda pulse: pulse.width)
        centre = sent.frequency + self.options.get("freq_offset", 0)
        own = pulses[(pulses["radar"] == radar.number) & ~pulses["echo"]]
        ends = own["sample"] + own["width"] * RATE
        spans = self.strong_pulses(link_db)
        found = [np.any((own["sample"] <= last) & (ends >= first)) for first, last in spans]
        dwell = self.options.get("dwell", math.nan) / RATE
        errors = {
            "missed": 1 - np.mean(found) if found else 0,
            "width": max(abs(radar.pulse_width - sent.width) - 1 / RATE, 0) / sent.width,
            "sweep": abs(radar.sweep / sent.sweep - 1) if sent.sweep else 0,
            "pri": abs(radar.pri / np.mean(self.waveform.values["pri"]) - 1),
            "frequency": abs(radar.frequency - centre) / RATE,
            "level": abs(radar.level_db + link_db - self.options["pulse_power_db"]),
            "dwell": 0
            if math.isnan(dwell) and math.isnan(radar.dwell)
            else radar.dwell / dwell - 1,
        }
        return {name: abs(np.nan_to_num(error, nan=math.inf)) for name, error in errors.items()}


def known_radar(rng: np.random.Generator, length: int = LENGTH) -> KnownRadar:
    """A draw of `deployed_radar`, retuned if the band would cut its longest pulse."""
    waveform, options, _ = drawn_radar(rng, length)
    train = waveform.values["train"]
    room = 0.44 * RATE - abs(train[-1].sweep) / 2
    centre = np.clip(train[-1].frequency + options["freq_offset"], -room, room)
    options["freq_offset"] = centre - train[-1].frequency
    return KnownRadar(waveform, train, options, length)
