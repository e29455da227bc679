# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's level against time, and the beam that it shows."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._model.arrays import RealArray
from .spans import middle

# A track keeps so many pulses around its peak and at its end, and so many peaks of the rest.
_KEPT = 2048
# A beam is nearly a parabola in decibels to the first depth. The second serves if too few pulses
# lie above the first.
_DEPTHS_DB = 7, 14
_HALF_POWER_DB = 10 * math.log10(2)
# The rms misfit to that parabola beyond which the level only fluctuates, and a pulse's own limit.
_MISFIT_DB, _OUTLIER_DB = 2.5, 4
# From so many dwells to so many, a level that is less than so far down shows a mere sidelobe.
_SKIRT, _NEIGHBOURS, _SIDELOBE_DB = 1.3, 3, 9
# So many intervals without a pulse are more than the silence between bursts.
_SILENCE = 400
# The usual step in level between pulses, over the peak's height, under which the level is smooth.
_SMOOTH = 0.4
# Passes of the beam are within this of the strongest.
_PASS_DB = 6
# Pulses in the running median that takes out collisions.
_MEDIAN = 3


class Scan(NamedTuple):
    """The level at the beam's peak, and in samples the dwell and the period. NaN if unseen."""

    level_db: float
    dwell: float = math.nan
    period: float = math.nan


def thinned(track: RealArray) -> RealArray:
    """Bounds a track: rows of time, level in dB, and the count of gaps of unknown length."""
    if len(track) <= 3 * _KEPT:
        return track
    times, levels, _ = track.T
    bins = ((times - times[0]) * (_KEPT / (times[-1] - times[0] + 1))).astype(int)
    order = np.lexsort((levels, bins))
    keep = np.zeros(len(track), bool)
    keep[order[np.append(np.diff(bins[order]) > 0, True)]] = True
    peak = int(np.argmax(_steadied(levels)))
    keep[max(peak - _KEPT // 2, 0) : peak + _KEPT // 2] = keep[-_KEPT // 2 :] = True
    return track[keep]


def _steadied(levels: RealArray) -> RealArray:
    if len(levels) < _MEDIAN:
        return levels
    medians = np.sort(sliding_window_view(levels, _MEDIAN), axis=1)[:, _MEDIAN // 2]
    return np.concatenate(
        [np.minimum(levels[:1], medians[0]), medians, np.minimum(levels[-1:], medians[-1])]
    )


def _lobe(
    times: RealArray, levels: RealArray, steady: RealArray, depth_db: float
) -> tuple[float, float, float] | None:
    """The top, the time and the half-power width of the strongest lobe, fitted down to a depth."""
    peak = int(np.argmax(steady))
    low = steady < steady[peak] - depth_db
    # A lobe also ends where no pulses were seen for long, as between the passes of a weak beam.
    gaps = np.diff(times)
    silent = gaps > _SILENCE * middle(gaps[max(peak - 8, 0) : peak + 8])
    ends = np.flatnonzero(low[1:] | low[:-1] | silent) + 1
    first, last = ends[ends <= peak].max(initial=0), ends[ends > peak].min(initial=len(times))
    sound = first + np.flatnonzero(abs(levels - steady)[first:last] < _OUTLIER_DB)
    if len(sound) < 4:
        return None
    span, y = times[sound[-1]] - times[sound[0]], levels[sound]
    basis = np.vander((times[sound] - times[peak]) / span, 3)
    inverse = np.linalg.pinv(basis)
    curvature, slope, level = weights = inverse @ y
    fitted = basis @ weights
    misfit = (np.sum((y - fitted) ** 2) / (len(y) - 3)) ** 0.5
    if curvature >= 0 or misfit > _MISFIT_DB:
        return None
    place, top = -slope / (2 * curvature), level - slope**2 / (4 * curvature)
    centre, dwell = times[peak] + place * span, 2 * span * (-_HALF_POWER_DB / curvature) ** 0.5
    # The top may lie in the silence between two bursts, but not beyond the recording.
    error = misfit * np.linalg.norm(np.array([place**2, place, 1]) @ inverse)
    seen = times[0] < centre < times[-1] and top - fitted.min() > _HALF_POWER_DB + 2 * misfit
    return (top, centre, dwell) if seen and error < 1 and top < y.max() + depth_db / 2 else None


def _period(track: RealArray, steady: RealArray, top: float, dwell: float) -> float:
    times, _, runs = track[steady > top - _PASS_DB].T
    firsts = np.append(0, np.flatnonzero(np.diff(times) > dwell) + 1)
    lasts = np.append(firsts[1:], len(times)) - 1
    # A pass that the recording cuts is placed by its other side.
    length = (times[lasts] - times[firsts]).max()
    centres = (times[firsts] + times[lasts]) / 2
    if times[0] == track[0, 0]:
        centres[0] = times[lasts[0]] - length / 2
    if times[-1] == track[-1, 0]:
        centres[-1] = times[firsts[-1]] + length / 2
    gaps = np.diff(centres)[np.diff(runs[firsts]) == 0]
    if not len(gaps):
        return math.nan
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    return float(gaps[abs(gaps - usual) <= max(dwell, usual / 10)].mean())


def find_scan(track: RealArray) -> Scan:
    """Of a track with at least one pulse."""
    times, levels, _ = track.T
    steady = _steadied(levels)
    lobes = (_lobe(times, levels, steady, depth) for depth in _DEPTHS_DB if len(levels) > 4)
    if lobe := next(filter(None, lobes), None):
        top, centre, dwell = lobe
        away = abs(times - centre) / dwell
        if not np.any(steady[(away > _SKIRT) & (away < _NEIGHBOURS)] > top - _SIDELOBE_DB):
            return Scan(float(top), float(dwell), _period(track, steady, top, dwell))
    # Where the level jumps from pulse to pulse, the highest is only chance.
    jumps = len(levels) < 3 or middle(abs(np.diff(levels))) > _SMOOTH * (
        steady.max() - middle(levels)
    )
    return Scan(middle(levels if jumps else steady[steady > steady.max() - _HALF_POWER_DB / 2]))
