# SPDX-License-Identifier: GPL-3.0-or-later
"""The level, the band and the outline of a reported pulse."""

import math

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .._tracking.echoes import pulse_width
from .._tracking.report import RadarReport, TrackedRadar

# Resolves the band of a short pulse to 0.1% of the sample rate.
_FEWEST_BINS = 1024
# A pulse with fewer samples is interpolated to about so many, to be drawn as a smooth curve.
_OUTLINE_POINTS = 1024


def level_db(radar: TrackedRadar, report: RadarReport, fft_len: int | None) -> float:
    """The power of the strongest echo's latest pulse over the link's, or NaN.

    `fft_len` is None for a report on raw samples, whose `noise_var` is the link's power. A report
    on symbols gives the link only through `isr_db`: a mean over the PRI, or else over one symbol.
    """
    rate, energies = report.samp_rate or 1.0, abs(radar.gains.astype(complex)) ** 2
    with np.errstate(all="ignore"):
        link = report.noise_var
        if fft_len is not None:
            samples = radar.pri * rate if radar.pri > 0 else fft_len
            link = energies.sum() / samples / np.power(10, radar.isr_db / 10)
        level = 10 * np.log10(energies.max(initial=0) / (radar.pulse_width * rate * link))
    return float(level) if np.isfinite(level) else math.nan


def band(pulse: ComplexArray) -> tuple[float, float]:
    """The centre and the width of a pulse's spectrum, in cycles per sample, or NaNs."""
    if not pulse.any():
        return math.nan, math.nan
    bins = max(_FEWEST_BINS, 1 << len(pulse).bit_length())
    spectrum = np.fft.fftshift(np.fft.fft(pulse.astype(complex), bins))
    centre = np.average(np.arange(bins), weights=abs(spectrum) ** 2) / bins - 0.5
    return float(centre), min(pulse_width(spectrum) / bins, 1.0)


def outline(pulse: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """Times in samples, and the band-limited pulse at them, with a peak of 1."""
    if not pulse.any():
        return np.zeros(0), pulse[:0]
    # A curve needs two points.
    pulse = np.pad(pulse, (0, max(2 - len(pulse), 0)))
    # The padding keeps the end from wrapping round to the start.
    fine, bins = max(_OUTLINE_POINTS // len(pulse), 1), 2 << len(pulse).bit_length()
    low, high = np.split(np.fft.fft(pulse, bins), 2)
    values = np.fft.ifft(np.r_[low, np.zeros((fine - 1) * bins), high])
    values = values[: fine * (len(pulse) - 1) + 1]
    # The pulse's own phase is arbitrary, and the peak of a flat top wanders. The middle does not.
    energy = np.cumsum(abs(values) ** 2)
    middle = values[np.searchsorted(energy, energy[-1] / 2)]
    return np.arange(len(values)) / fine, values * (abs(middle) / middle / abs(values).max())
