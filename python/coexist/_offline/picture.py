# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a recording before and after cleaning, with the strongest radar's pulse."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._inspection.figures import check_destination, save_figure
from .clean import Findings
from .spectrogram import Spectrogram

__all__ = ["check_destination", "save_picture"]

# The most that the colours span, so that silence does not flatten the rest.
_RANGE_DB = 50


def _draw_pulse(size: Any, phase: Any, findings: Findings) -> None:
    size.set(title="Pulse", ylabel="Amplitude over its peak")
    phase.set(xlabel="Time (µs)", ylabel="Phase (turns)")
    if not (findings.radars and findings.radars[0].pulse.any()):
        size.text(0.5, 0.5, "none", ha="center", transform=size.transAxes)
        return
    pulse = findings.radars[0].pulse
    times = np.arange(len(pulse)) / findings.rate * 1e6
    relative = abs(pulse) / abs(pulse).max()
    # Where the pulse is weak its phase is noise.
    strong = relative > 1 / 4
    size.plot(times, relative)
    size.set_ylim(0, 1.1)
    phase.sharex(size)
    phase.plot(times[strong], np.unwrap(np.angle(pulse[strong])) / (2 * np.pi), ".", markersize=3)


def save_picture(path: Path, before: Spectrogram, after: Spectrogram, findings: Findings) -> None:
    """Draw the two spectrograms on one scale."""
    figure = Figure(figsize=(11, 5.2), dpi=110, layout="constrained")
    axes = figure.subplots(2, 2, width_ratios=[3.4, 1])
    powers = before.power_db(), after.power_db()
    top = float(powers[0].max())
    bottom = max(float(np.percentile(powers[0], 5)), top - _RANGE_DB)
    seconds, edge = findings.samples / findings.rate, findings.rate / 2e6
    unit, span = ("ms", seconds * 1e3) if seconds < 1 else ("s", seconds)
    combined = f"{findings.antennas} antennas combined, then " * (findings.antennas > 1)
    titles = "Before", f"After: {combined}{findings.pulses_removed:,} pulses removed"
    for axis, power, title in zip(axes[:, 0], powers, titles, strict=True):
        image = axis.imshow(
            power,
            origin="lower",
            aspect="auto",
            extent=(0, span, -edge, edge),
            cmap="magma",
            vmin=bottom,
            vmax=top,
        )
        axis.set(title=title, ylabel="Frequency (MHz)")
    axes[1, 0].set_xlabel(f"Time ({unit})")
    figure.colorbar(image, ax=axes[:, 0], label="Peak power (dBFS)", pad=0.01, aspect=35)
    _draw_pulse(axes[0, 1], axes[1, 1], findings)
    save_figure(figure, path)
