# SPDX-License-Identifier: GPL-3.0-or-later
"""The words and the figures of the view."""

import math

from .feed import Picture
from .measures import band
from .messages import Radar

UNKNOWN = "\N{EN DASH}"
COLUMNS = {
    "Radar": "Its id, and its colour in the plots. Click a row to see that radar's pulse",
    "Level": "The latest pulse's power over the link's",
    "ISR": "The radar's mean power over the link's",
    "PRI": "The mean interval from pulse to pulse",
    "Width": "Of the pulse",
    "Frequency": "The pulse's centre, from the stream's",
    "Bandwidth": "The pulse's sweep, or the width of its spectrum",
    "Echoes": "The delay and the Doppler of the strongest arrivals after the first",
}
_LISTED_ECHOES = 2


def _decibels(value: float) -> str:
    # Adding 0 turns -0.0 into 0.0.
    return f"{round(value, 1) + 0:.1f} dB" if math.isfinite(value) else UNKNOWN


def _duration(value: float, rate: float | None) -> str:
    if not math.isfinite(value):
        return UNKNOWN
    return f"{value * 1e6:.2f} µs" if rate else f"{value:.2f} samples"


def _frequency(cycles: float, rate: float | None, sign: str = "") -> str:
    """To a thousandth of the sample rate or better, in a unit that depends only on the rate."""
    if not math.isfinite(cycles):
        return UNKNOWN
    if rate is None:
        return f"{round(cycles, 3) + 0:{sign}.3f} /sample"
    scale, unit, digits = (1e6, "MHz", 2) if rate >= 1e7 else (1e3, "kHz", int(rate < 1e6))
    return f"{round(cycles * rate / scale, digits) + 0:{sign}.{digits}f} {unit}"


def _echoes(radar: Radar, rate: float | None) -> str:
    powers, dopplers = dict(enumerate(radar.delay_profile)), dict(enumerate(radar.dopplers))
    strongest = sorted(range(1, len(radar.delays)), key=lambda echo: -powers.get(echo, 0))
    listed = []
    for echo in sorted(strongest[:_LISTED_ECHOES]):
        listed.append(_duration(float(radar.delays[echo]), rate))
        if math.isfinite(doppler := dopplers.get(echo, math.nan)):
            listed[-1] += f" at {round(doppler):+} Hz" if rate else f" at {doppler:+.1e} /sample"
    if (more := len(strongest) - len(listed)) > 0:
        listed.append(f"{more} more")
    return ", ".join(listed) or "none"


def cells(radar: Radar, rate: float | None) -> list[str]:
    """A radar's row under `COLUMNS`."""
    centre, width = band(radar.pulse)
    stagger = f", stagger of {len(radar.intervals)}" if len(radar.intervals) > 1 else ""
    return [
        str(radar.id or UNKNOWN),
        _decibels(radar.level_db),
        _decibels(radar.isr_db),
        _duration(radar.pri, rate) + stagger,
        _duration(radar.pulse_width, rate),
        _frequency(centre, rate, "+"),
        _frequency(width, rate),
        _echoes(radar, rate),
    ]


def summary(picture: Picture) -> str:
    """What stands beside the state."""
    parts, report = [], picture.report
    if report is None:
        parts.append("No report has come on port radar")
    else:
        count = report.radar_count
        if count:
            remembered = " remembered" * (report.state == "clear")
            parts.append(f"{count} radar{'s' * (count > 1)}{remembered}")
        else:
            parts.append("No radar" if report.state == "clear" else "No pulse is learnt yet")
        if math.isfinite(report.residue_db):
            parts.append(f"Residue {_decibels(report.residue_db)}")
        if 0 < report.clipping_db < math.inf:
            parts.append(f"Clipping: lower the gain by {math.ceil(report.clipping_db)} dB")
        if report.over_budget:
            parts.append(f"Symbols over the time budget: {report.over_budget:,}")
    if picture.malformed:
        parts.append(f"Malformed messages: {picture.malformed:,}")
    return "  ·  ".join(parts)
