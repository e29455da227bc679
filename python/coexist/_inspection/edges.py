# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the pulses in some spans begin and end. Amplitudes are against the link's rms.

A pulse is the run with the greatest sum of amplitudes over a threshold at half its height. That is
the likeliest pair of edges for a flat pulse, and needs no smoothing that would blur a short one.
"""

import numpy as np

from .._model.arrays import RealArray
from .._tracking.spans import members, reduced
from .spans import Indices

# The least height of a pulse, 6 dB, and its least energy. Noise has both once in 10,000 samples.
_LEAST_HEIGHT, LEAST_ENERGY = 2.0, 12.0
# The mean amplitude of the link, which the threshold must clear for a weak pulse.
_LINK = 0.9
# A threshold that is off by less than this share moves no edge by a sample.
_CLOSE = 0.15
# Each round takes the strongest pulse out of what is left of every span.
_ROUNDS = 12
# Samples beside a pulse that belong to its edge, and in which the receiver's filter rings. Only a
# pulse with this share of its height is looked for in those.
_EDGE, _RINGING, _ALIKE = 3, 20, 0.7


def _best_runs(
    sums: RealArray, begin: Indices, end: Indices, threshold: RealArray
) -> tuple[Indices, Indices]:
    """Kadane's algorithm on all spans at once. `sums` is the running sum of the amplitudes."""
    lengths = end + 1 - begin
    places, owner = members(begin, end + 1)
    firsts = np.cumsum(lengths) - lengths
    # Each span starts below all of the one before, which restarts the running minimum.
    fall = np.cumsum(2 * (lengths + (sums[end] - sums[begin]) / threshold))
    base = sums[begin] / threshold - begin + np.append(0, fall[:-1]) + fall
    score = sums[places] / threshold[owner] - places - base[owner]
    score -= np.minimum.accumulate(score)
    tops = np.flatnonzero(score == np.maximum.reduceat(score, firsts)[owner])
    last = tops[np.searchsorted(tops, firsts)]
    lows = np.flatnonzero(score == 0)
    first = lows[np.searchsorted(lows, last, "right") - 1]
    return places[first], np.maximum(places[last], places[first] + 1)


def _height(sums: RealArray, begin: Indices, end: Indices) -> RealArray:
    """That of the middle third, which is near the top of a rounded pulse, unless it is a pause."""
    third = (end - begin) // 3
    inner = (sums[end - third] - sums[begin + third]) / (end - begin - 2 * third)
    return np.maximum(inner, (sums[end] - sums[begin]) / (end - begin))


def find_edges(
    amplitude: RealArray, begin: Indices, end: Indices
) -> tuple[Indices, Indices, RealArray]:
    """The pulses in order, and their heights. `amplitude` goes on for a sample past the spans."""
    sums = np.zeros(len(amplitude) + 1)
    np.cumsum(amplitude, dtype=float, out=sums[1:])
    found = [(begin[:0], end[:0], sums[:0])]
    for _ in range(_ROUNDS):
        peak = reduced(np.maximum, amplitude, begin, end).astype(float)
        loud = peak > _LEAST_HEIGHT
        if not loud.any():
            break
        begin, end, rough = begin[loud], end[loud], np.maximum(peak[loud] / 2, 1.6 * _LINK)
        first, last = _best_runs(sums, begin, end, rough)
        threshold = np.hypot(_height(sums, first, last) / 2, _LINK)
        if (again := abs(threshold / rough - 1) > _CLOSE).any():
            first[again], last[again] = _best_runs(sums, begin[again], end[again], threshold[again])
        height = _height(sums, first, last)
        energy = (sums[last] - sums[first]) ** 2 / (last - first)
        real = (height > _LEAST_HEIGHT) & (energy > LEAST_ENERGY)
        found.append((first[real], last[real], height[real]))
        begin = np.stack([begin, last + _EDGE], axis=1)[real].ravel()
        end = np.stack([first - _EDGE, end], axis=1)[real].ravel()
        left = end > begin
        begin, end, height = begin[left], end[left], np.repeat(height[real], 2)[left]
        roomy = end - begin >= _RINGING
        roomy |= reduced(np.maximum, amplitude, begin, end) > _ALIKE * height
        begin, end = begin[roomy], end[roomy]
    first, last, height = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(first)
    return first[order], last[order], height[order]


def crossing(amplitude: RealArray, outer: Indices, inner: Indices, level: RealArray) -> RealArray:
    """Where the amplitude passes a level between two adjacent samples."""
    low, high = amplitude[outer], amplitude[inner]
    share = ((level - low) / np.maximum(high - low, 1e-9)).clip(0, 1)
    return outer + (inner - outer) * share
