# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a figure's panels. The only module that needs matplotlib."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .chart import Panel, Series

# A name looks the same in every figure. The colours suit colour-blind readers.
_LOOKS = {
    "none": ("#777777", "x", "-"),
    "blanking": ("#999933", "1", ":"),
    "dd-blanking": ("#882255", "+", ":"),
    "on-grid": ("#E69F00", "s", "-"),
    "convex": ("#009E73", "D", "-"),
    "convex, MUSIC": ("#009E73", "d", ":"),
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
        for series in panel.series:
            _plot(axes, series)
        _label(axes, panel)
        handles, names = axes.get_legend_handles_labels()
        legend.update(zip(names, handles, strict=True))
    figure.legend(legend.values(), legend, loc="lower center", ncol=5, frameon=False)
    figure.savefig(path)


def _plot(axes: Any, series: Series) -> None:
    if not series.marks:
        return
    x, y, low, high, _, z = np.array(series.marks, float).T
    color, marker, line = _LOOKS.get(series.name, ("black", ".", "-"))
    look = {"color": color, "label": series.name}
    if series.style == "curve":
        axes.plot(x, y, marker=marker, linestyle=line, markersize=5, linewidth=1.3, **look)
        axes.vlines(x, low, high, color=color, linewidth=1.3, alpha=0.6)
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
    # An empty axis cannot be logarithmic.
    if panel.log_x and axes.dataLim.x1 > 0:
        axes.set_xscale("log")
    if panel.log_y and axes.dataLim.y1 > 0:
        axes.set_yscale("log")
    ticks = {mark.x for each in panel.series if each.style == "curve" for mark in each.marks}
    if ticks and not panel.log_x:
        axes.set_xticks(sorted(ticks))
    if panel.columns:
        axes.set_xticks(range(len(panel.columns)), panel.columns, rotation=20, fontsize=9)
    if all(series.style != "map" for series in panel.series):
        axes.grid(alpha=0.3)
