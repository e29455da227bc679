# SPDX-License-Identifier: GPL-3.0-or-later
"""One page on a recording's radars: their levels, and the pulse, intervals and clutter of each."""

import io
import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from .radars import InspectedRadar
from .wording import NO_RADAR, counted, long_form, short_form

if TYPE_CHECKING:
    from .result import Inspection

# Radars that get a row of their own, and that get a colour of their own.
_ROWS, _COLOURED = 3, 8
_COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#8c510a"
_GREY = "#a8a8a8"
# More points than this are drawn as an image, which keeps a PDF small.
_MOST_POINTS = 4000
# Inches: the page's width, a row of plots and a line of text.
_WIDTH, _ROW, _LINE = 11.0, 2.35, 0.165
# Characters in a line of text.
_COLUMNS = 140


class _Page(Figure):  # type: ignore[misc, unused-ignore]
    def _repr_png_(self) -> bytes:
        """A notebook shows a bare figure only once pyplot has been used."""
        drawn = io.BytesIO()
        self.savefig(drawn, format="png")
        return drawn.getvalue()


def _unit(value: float) -> tuple[float, str]:
    """The factor from seconds to the unit that suits this many, and its name."""
    return (1e6, "µs") if value < 3e-3 else (1e3, "ms") if value < 3 else (1, "s")


def _dots(axis: Any, x: Any, y: Any, colour: str, **style: Any) -> None:
    axis.plot(x, y, ".", color=colour, markersize=3, rasterized=len(x) > _MOST_POINTS, **style)


def _note(axis: Any, text: str) -> None:
    axis.text(0.5, 0.5, text, ha="center", va="center", color="0.4", transform=axis.transAxes)
    axis.set(xticks=[], yticks=[], xlabel="", ylabel="")


def _draw_levels(axis: Any, found: "Inspection") -> None:
    (scale, unit), pulses = _unit(found.duration), found.pulses
    axis.set(title="Level of each pulse", xlabel=f"Time ({unit})", ylabel="Over the link (dB)")
    if not len(pulses):
        return _note(axis, "no pulses")
    rest = pulses["echo"] | (pulses["radar"] == 0) | (pulses["radar"] > _COLOURED)
    groups = [(pulses[rest], _GREY, "Echoes and others")] + [
        (pulses[~rest & (pulses["radar"] == number)], colour, f"Radar {number}")
        for number, colour in enumerate(_COLOURS, 1)
    ]
    for own, colour, label in groups:
        if len(own):
            _dots(axis, own["time"] * scale, own["level_db"], colour, label=label)
    top = pulses["level_db"].max()
    axis.set(
        xlim=(0, found.duration * scale),
        ylim=(min(max(np.percentile(pulses["level_db"], 1) - 2, -10), top - 10, 0), top + 4),
    )
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=2.5)
    return None


def _draw_pulse(envelope: Any, frequency: Any, radar: InspectedRadar, colour: str) -> None:
    kind, (scale, unit) = radar.main, _unit(radar.main.width)
    name = f"pulse {1 + radar.kinds.index(kind)}" if len(radar.kinds) > 1 else "the pulse"
    hertz, hertz_unit = (
        (1e6, "MHz") if max(kind.bandwidth, abs(kind.frequency)) > 1e5 else (1e3, "kHz")
    )
    envelope.set(title=f"Envelope of {name}", xlabel=f"Time ({unit})", ylabel="Over its peak")
    frequency.set(title=f"Frequency of {name}", xlabel=f"Time ({unit})", ylabel=hertz_unit)
    if not len(kind.times):
        _note(envelope, "too weak to draw")
    else:
        envelope.plot(kind.times * scale, kind.envelope, color=colour, linewidth=1.2)
        envelope.set(ylim=(0, 1.08), xlim=kind.times[[0, -1]] * scale)
    if not np.isfinite(kind.frequencies).any():
        return _note(frequency, "too short or weak to draw")
    frequency.plot(kind.times * scale, kind.frequencies / hertz, color=colour, linewidth=1.2)
    # At least the pulse's own band, so that noise does not look like modulation.
    half = 0.6 * max(kind.bandwidth, 2 * np.nanmax(abs(kind.frequencies - kind.frequency)))
    limits = (kind.frequency - half) / hertz, (kind.frequency + half) / hertz
    frequency.set(xlim=envelope.get_xlim(), ylim=limits)
    return None


def _draw_intervals(axis: Any, radar: InspectedRadar, colour: str) -> None:
    times, gaps = radar.arrivals, np.diff(radar.arrivals)
    if not len(gaps):
        axis.set(title="Intervals")
        return _note(axis, "one pulse")
    top = 1.25 * max(radar.intervals or [np.percentile(gaps, 95)])
    (scale, unit), (gap_scale, gap_unit) = _unit(times[-1]), _unit(top)
    axis.set(title="Intervals", xlabel=f"Time ({unit})", ylabel=f"To the next pulse ({gap_unit})")
    _dots(axis, times[:-1][gaps < top] * scale, gaps[gaps < top] * gap_scale, colour)
    if not math.isnan(radar.pri):
        axis.axhline(radar.pri * gap_scale, color="0.3", linewidth=0.7, linestyle="--", zorder=1)
    axis.set_ylim(0.75 * min(radar.intervals or [0]) * gap_scale, top * gap_scale)
    return None


def _draw_clutter(axis: Any, radar: InspectedRadar, colour: str) -> None:
    axis.set(title="Delay profile")
    if not np.any(radar.delay_profile > 0):
        return _note(axis, "not measured")
    scale, unit = _unit(radar.delays[-1])
    levels = 10 * np.log10(np.maximum(radar.delay_profile, 1e-12))
    axis.plot(radar.delays * scale, levels, color=colour, linewidth=1)
    axis.axhline(-radar.level_db, color="0.3", linewidth=0.7, linestyle="--", label="The link")
    axis.set(xlabel=f"After the pulse's end ({unit})", ylabel="Over the pulse (dB)", xlim=0)
    floor = min(-radar.level_db, np.nanmedian(levels))
    axis.set_ylim(floor - 5, max(np.nanmax(levels) + 3, floor + 20))
    axis.legend(loc="upper right", frameon=False, fontsize=8)
    return None


def _wrapped(lines: list[str]) -> list[str]:
    wrap = textwrap.TextWrapper(_COLUMNS, subsequent_indent=" " * 4).wrap
    return [part for line in lines for part in wrap(line.replace(" us", " µs"))]


def _write(axis: Any, lines: list[str]) -> None:
    axis.axis("off")
    text = axis.text(0, 1, "\n".join(lines), va="top", family="monospace", fontsize=8.5)
    text.set(in_layout=False, linespacing=1.3)


def draw_page(found: "Inspection", title: str) -> Figure:
    """The strongest radars get their facts and a row of plots, and the others a line."""
    shown, summary = found.radars[:_ROWS], found.totals()
    if not shown:
        summary.insert(0, NO_RADAR)
    summary = _wrapped(summary + short_form(found.radars)[_ROWS:])
    texts = [_wrapped(long_form(radar)) for radar in shown]
    heights = [_LINE * len(summary) + 0.2, _ROW + 0.3]
    for lines in texts:
        heights += [_LINE * len(lines) + 0.1, _ROW]
    figure = _Page(figsize=(_WIDTH, sum(heights) + 0.5), dpi=110, layout="constrained")
    name = title or (counted(len(found.radars), "radar") if shown else "No radar")
    # A dollar sign in a file's name would start a formula.
    figure.suptitle(f"{name}: {found.heading()}".replace("$", r"\$"), fontsize=12, weight="bold")
    rows = figure.subfigures(len(heights), height_ratios=heights, hspace=0)
    _write(rows[0].add_axes((0.02, 0, 0.96, 0.75)), summary)
    _draw_levels(rows[1].subplots(), found)
    for n, (radar, lines, colour) in enumerate(zip(shown, texts, _COLOURS, strict=False)):
        _write(rows[2 + 2 * n].add_axes((0.02, 0, 0.96, 0.95)), lines)
        envelope, frequency, intervals, clutter = rows[3 + 2 * n].subplots(1, 4)
        _draw_pulse(envelope, frequency, radar, colour)
        _draw_intervals(intervals, radar, colour)
        _draw_clutter(clutter, radar, colour)
    for axis in figure.axes:
        axis.grid(color="0.92")
        axis.tick_params(labelsize=8)
        axis.title.set_fontsize(10)
        axis.ticklabel_format(useOffset=False)
        for label in axis.xaxis.label, axis.yaxis.label:
            label.set_fontsize(9)
    return figure
