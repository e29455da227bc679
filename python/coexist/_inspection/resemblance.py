# SPDX-License-Identifier: GPL-3.0-or-later
"""The presets whose ranges hold a radar."""

import math

from .._model.preset_table import RADAR_PRESETS, RadarPreset, Range
from .radars import InspectedRadar, PulseKind

# How far a width or a sweep, and a PRI, may lie outside a range, as shares.
_SLACK, _PRI_SLACK = 0.12, 0.02
# A random PRI depends on the traffic.
_RANDOM_SLACK = 1.0
_MODULATIONS = {"none": "none", "chirp": "chirp", "barker": "coded", "gaussian-pair": "none"}


def _within(value: float, limits: Range, share: float, amount: float = 0.0) -> bool:
    return limits[0] / (1 + share) - amount <= value <= limits[1] * (1 + share) + amount


def _pulse_fits(kind: PulseKind, width: Range, sweep: Range, rate: float) -> bool:
    if kind.cut_by_band:
        # Only the rate of the sweep is the radar's own.
        slopes = sweep[0] / width[1], sweep[1] / width[0]
        if kind.bandwidth < sweep[1] and _within(kind.bandwidth / kind.width, slopes, _SLACK):
            return True
    swept = kind.bandwidth if "chirp" in kind.modulation else 0
    return _within(kind.width, width, _SLACK, 1 / rate) and _within(swept, sweep, _SLACK)


def _pulses_fit(radar: InspectedRadar, preset: RadarPreset, rate: float) -> bool:
    if preset.train:
        sent = [((p.width,) * 2, (abs(p.sweep),) * 2) for p in preset.train]
        longest = max(sent)
        # The band may hold only some of a train's carriers.
        return _pulse_fits(radar.main, *longest, rate) and all(
            any(_pulse_fits(kind, *each, rate) for each in sent) for kind in radar.kinds
        )
    return (
        len(radar.kinds) == 1
        and radar.main.modulation.endswith(_MODULATIONS[preset.modulation])
        and math.isnan(radar.pair_spacing) != (preset.modulation == "gaussian-pair")
        and (not radar.main.hop_span or bool(preset.hop_span))
        and _pulse_fits(radar.main, preset.width, preset.chirp_width, rate)
    )


def _timing_fits(radar: InspectedRadar, preset: RadarPreset) -> bool:
    if preset.timing == "random":
        return radar.timing == "random" and _within(radar.pri, preset.pri, _RANDOM_SLACK)
    if preset.timing == "varied":
        return not radar.intervals or _within(radar.pri, preset.pri, _PRI_SLACK)
    if radar.timing != ("steady" if preset.timing == "steady" else "staggered"):
        return False
    return _within(radar.pri, preset.pri, _PRI_SLACK)


def _bursts_differ(radar: InspectedRadar, preset: RadarPreset) -> bool:
    if preset.pulses is None:
        return bool(radar.burst_pulses)
    # The recording may hold a single burst, or a part of one.
    count = (radar.burst_pulses or radar.pulses) / max(len(radar.intervals), 1)
    return not _within(
        count, (preset.pulses[0] * bool(radar.burst_pulses), preset.pulses[1]), _SLACK
    )


def _vagueness(preset: RadarPreset) -> float:
    widths = 1 if preset.train else preset.width[1] / preset.width[0]
    return widths * preset.pri[1] / preset.pri[0]


def resembled_presets(radar: InspectedRadar, rate: float) -> tuple[str, ...]:
    """Their keys. First come those with its bursts too, and then those with narrow ranges."""
    ranks = {
        name: (_bursts_differ(radar, preset), _vagueness(preset))
        for name, preset in RADAR_PRESETS.items()
        if _timing_fits(radar, preset) and _pulses_fit(radar, preset, rate)
    }
    return tuple(sorted(ranks, key=ranks.__getitem__))
