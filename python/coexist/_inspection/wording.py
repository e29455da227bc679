# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar as text and as JSON."""

import math
from collections.abc import Sequence
from typing import Any

from .._model.preset_table import RADAR_PRESETS
from .radars import InspectedRadar, PulseKind

NO_RADAR = "No radar found"
# The most intervals, presets and radars that a line or a short form lists.
_LISTED = 8
_RADAR_KEYS = (
    *("number", "pri", "intervals", "pulse_width", "level_db", "isr_db", "frequency", "bandwidth"),
    *("sweep", "dwell", "scan_period", "pulses", "timing", "repeats", "pair_spacing"),
    *("burst_pulses", "burst_period", "clipped", "clutter_db", "clutter_spread", "presets"),
)
_KIND_KEYS = (
    *("start", "width", "frequency", "sweep", "bandwidth", "modulation", "level_db", "hop_span"),
    "cut_by_band",
)


def seconds(value: float, digits: int = 3) -> str:
    """In the unit that suits it."""
    scale, unit = (1e6, "us") if value < 0.9995e-3 else (1e3, "ms") if value < 1 else (1, "s")
    return f"{value * scale:.{digits}g} {unit}"


def hertz(value: float, sign: str = "", like: float = 0.0) -> str:
    """In the unit that suits it, or that suits `like` if that is greater."""
    size = max(abs(value), like)
    scale, unit = (1e6, "MHz") if size >= 1e5 else (1e3, "kHz") if size >= 100 else (1, "Hz")
    return f"{round(value / scale, 2) + 0:{sign}.2f} {unit}"


def counted(count: int, noun: str) -> str:
    """With the noun's plural where it needs one."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _pulse(kind: PulseKind) -> str:
    return f"{seconds(kind.width)} {_spectrum(kind)}"


def _spectrum(kind: PulseKind) -> str:
    text = f"at {hertz(kind.frequency, '+', 10 * kind.bandwidth)}"
    if kind.hop_span:
        text += f", hopping over {hertz(kind.hop_span)}"
    if kind.modulation == "coded":
        return f"{text}, coded, {hertz(kind.bandwidth)} wide"
    if kind.modulation == "none":
        return text
    text += f", {kind.modulation} {'up' if kind.sweep > 0 else 'down'} {hertz(kind.bandwidth)}"
    return text + " (what the band holds of it)" * kind.cut_by_band


def _pri(radar: InspectedRadar) -> str:
    if math.isnan(radar.pri):
        return "unknown"
    if not radar.intervals:
        return f"{seconds(radar.pri)} on average, {radar.timing}"
    return f"{radar.pri * 1e6:,.2f} us" + ", staggered" * (len(radar.intervals) > 1)


def _level(radar: InspectedRadar) -> str:
    text = f"{radar.level_db:.1f} dB over the link"
    return f"at least {text} (clipped)" if radar.clipped else text


def _scan(radar: InspectedRadar) -> str:
    period = "" if math.isnan(radar.scan_period) else f" every {seconds(radar.scan_period)}"
    return f"dwell {seconds(radar.dwell)}{period}"


def short_form(radars: Sequence[InspectedRadar]) -> list[str]:
    """A line for each radar, or one that says that there is none."""
    lines = []
    for radar in radars[:_LISTED]:
        cycle = " / ".join(f"{each * 1e6:.2f}" for each in radar.intervals)
        pri, width = f"{cycle} us" if cycle else _pri(radar), radar.pulse_width * 1e6
        parts = [f"PRI {pri}, width {width:.2f} us, level {_level(radar)}", _spectrum(radar.main)]
        if len(radar.kinds) > 1:
            parts.append(f"{len(radar.kinds)} kinds of pulse")
        if not math.isnan(radar.dwell):
            parts.append(_scan(radar))
        lines.append(f"Radar: {'; '.join(parts)}")
    if len(radars) > _LISTED:
        lines.append(f"And {counted(len(radars) - _LISTED, 'weaker radar')}")
    return lines or [NO_RADAR]


def _timing(radar: InspectedRadar) -> list[tuple[str, str]]:
    rows = [("PRI", _pri(radar))]
    if len(radar.intervals) > 1:
        cycle = " / ".join(f"{each * 1e6:,.2f}" for each in radar.intervals[:_LISTED])
        cycle += " / ..." * (len(radar.intervals) > _LISTED)
        rows.append(
            ("Stagger", f"{cycle} us" + f", {radar.repeats} times each" * (radar.repeats > 1))
        )
    if not math.isnan(radar.pair_spacing):
        rows.append(("Pairs", f"{seconds(radar.pair_spacing)} apart"))
    if radar.burst_pulses:
        rows.append(("Bursts", f"{radar.burst_pulses} pulses every {seconds(radar.burst_period)}"))
    return rows


def long_form(radar: InspectedRadar) -> list[str]:
    """A heading, and a line for each fact."""
    rows = [("Pulse", _pulse(radar.main))]
    if len(radar.kinds) > 1:
        rows = [
            (f"Pulse {n}", _pulse(kind) + f", {seconds(kind.start)} after the first" * (n > 1))
            for n, kind in enumerate(radar.kinds, 1)
        ]
    rows += _timing(radar)
    if math.isnan(radar.dwell):
        rows += [("Level", _level(radar)), ("Scan", "no beam was seen to pass")]
    else:
        once = "; one pass was seen, so no period" * math.isnan(radar.scan_period)
        rows += [("Level", f"{_level(radar)}, at the beam's peak"), ("Scan", _scan(radar) + once)]
    clutter = "none stands out of the link" if len(radar.delays) else "not measured"
    if not math.isnan(radar.clutter_db):
        clutter = f"{radar.clutter_db:.0f} dB against the pulse"
        clutter += f", within {seconds(radar.clutter_spread, 3)} of its end"
    presets = [f"{name} ({RADAR_PRESETS[name].title})" for name in radar.presets[:3]]
    rows += [("Clutter", clutter), ("Resembles", ", ".join(presets) or "no preset")]
    heading = f"Radar {radar.number}: {counted(radar.pulses, 'pulse')}"
    return [heading, *(f"  {name:<11}{text}" for name, text in rows)]


def json_value(value: Any) -> Any:
    """With None for what is unknown."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return list(value) if isinstance(value, tuple) else value


def json_fields(radar: InspectedRadar) -> dict[str, Any]:
    """All but its curves."""
    kinds = [{key: json_value(getattr(kind, key)) for key in _KIND_KEYS} for kind in radar.kinds]
    return {key: json_value(getattr(radar, key)) for key in _RADAR_KEYS} | {"kinds": kinds}
