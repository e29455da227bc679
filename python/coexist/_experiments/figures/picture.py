# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a figure's panels. The only module that needs matplotlib."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from .chart import Panel, Series

# A name looks the same in every figure. The colours suit colour-blind readers.
_LOOKS = {
    "none": ("#777777", "x", "-"),
    "blanking": ("#999933", "1", ":"),
    "dd-blanking": ("#882255", "+", ":"),
    "on-grid": ("#E69F00", "s", "-"),
    "convex": ("#009E73", "D", "-"),
    "paper-stage1": ("#56B4E9", "v", "-"),
    "paper": ("#0072B2", "^", "-"),
    "altmin": ("#D55E00", "o", "-"),
    "radar-free": ("black", "", "--"),
    "Cramer-Rao bound": ("black", "", "--"),
    "received": ("#BBBBBB", "", "-"),
    "radar": ("#D55E00", "", "-"),
    "link": ("#0072B2", "", "-"),
    "true code": ("#D55E00", "*", ""),
    "shift truncations": ("white", "o", ""),
}
_PANEL_INCHES = 5.0, 3.7
# Curves are set apart sideways by this many points, so that their intervals can be told apart.
_DODGE = 1.2


def draw(panels: Sequence[Panel], path: Path) -> None:
    """Save the panels two abreast, above one legend."""
    across, down = min(len(panels), 2), math.ceil(len(panels) / 2)
    width, height = _PANEL_INCHES
    figure = Figure((width * across, height * down + 0.5), dpi=90)
    # The legend keeps a strip of its own, which older matplotlib does not make by itself.
    strip = 0.55 / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))
    legend: dict[str, Any] = {}
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, number)
        for place, series in enumerate(panel.series):
            _plot(axes, series, place - (len(panel.series) - 1) / 2, bool(panel.columns))
        _label(axes, panel)
        handles, names = axes.get_legend_handles_labels()
        legend.update(zip(names, handles, strict=True))
    figure.legend(legend.values(), legend, loc="lower center", ncol=5, frameon=False)
    figure.savefig(path)


def _plot(axes: Any, series: Series, place: float, in_columns: bool) -> None:
    if not series.marks:
        return
    x, y, low, high, _, z = np.array(series.marks, float).T
    color, marker, line = _LOOKS.get(series.name, ("black", ".", "-"))
    look: dict[str, Any] = {"color": color, "label": series.name}
    if series.style == "curve":
        look["transform"] = offset_copy(axes.transData, axes.figure, place * _DODGE, 0, "points")
        line = "" if in_columns else line
        axes.plot(x, y, marker=marker, linestyle=line, markersize=5, linewidth=1.3, **look)
        axes.vlines(x, low, high, color=color, alpha=0.6, transform=look["transform"])
    elif series.style == "line":
        axes.plot(x, y, linestyle=line, linewidth=1, **look)
    elif series.style == "dots":
        axes.plot(x, y, ".", markersize=3, alpha=0.6, **look)
    elif series.style == "stars":
        size = 15 if marker == "*" else 7
        axes.plot(x, y, marker, markersize=size, markeredgecolor="black", clip_on=False, **look)
    else:
        shape = len(np.unique(y)), len(np.unique(x))
        cells = axes.pcolormesh(*(v.reshape(shape) for v in (x, y, z)), shading="nearest")
        axes.figure.colorbar(cells, ax=axes, label=series.name)


def _label(axes: Any, panel: Panel) -> None:
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_title(panel.title, fontsize=11)
    marks = [mark for series in panel.series for mark in series.marks]
    if not marks:
        axes.text(0.5, 0.5, "No trials", ha="center", transform=axes.transAxes)
        return
    x, y, low, high, *_ = np.array(marks, float).T
    if any(series.style == "map" for series in panel.series):
        return
    axes.grid(alpha=0.3)
    # An interval may reach down to nothing, so the values alone set a logarithmic range.
    if panel.log_y and y.max() > 0:
        axes.set(yscale="log", ylim=(y[y > 0].min() / 1.6, y.max() * 1.6))
    elif panel.series[0].style == "curve":
        axes.axhline(0, color="black", linewidth=0.8)
        reach = np.concatenate([[0], y, low, high])
        axes.update_datalim([(x[0], np.nanmin(reach)), (x[0], np.nanmax(reach))])
        axes.autoscale(axis="y")
    if panel.log_x:
        axes.set(xscale="log", xlim=(x.min() / 2, x.max() * 2))
    elif panel.columns:
        axes.set_xticks(range(len(panel.columns)), panel.columns, fontsize=9)
        axes.set_xlim(-0.5, len(panel.columns) - 0.5)
    elif panel.series[0].style == "curve":
        margin = 0.06 * np.ptp(x) or 1
        axes.set(xticks=np.unique(x), xlim=(x.min() - margin, x.max() + margin))
