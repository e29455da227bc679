# SPDX-License-Identifier: GPL-3.0-or-later
"""The echoes that arrive after a pulse has ended."""

import math
from typing import NamedTuple

import numpy as np

from .._model.arrays import RealArray
from .descriptors import Words
from .exemplars import TAIL, Exemplar

# Points of a delay profile.
_BINS = 256
# A pulse has died away after so many samples, and so many times its `fall` to half its height.
_RINGING, _SKIRT = 16, 5
# A bin holds clutter if it is so many standard deviations, and this factor, over the floor.
_DEVIATIONS, _LEAST_RISE = 6, 1.5
# More pulses would cost more than they show.
_PULSES = 8
# Less than this share of the energy, -45 dB, may be the ringing of the receiver's filter.
_FAINTEST = 3e-5


class Clutter(NamedTuple):
    """The power at `delays` in samples after the pulse's end, against the pulse's.

    `share` is the echoes' energy over the pulse's, and `spread` the delay within which nine tenths
    of it come. Both are NaN if none stands out.
    """

    delays: RealArray
    profile: RealArray
    share: float
    spread: float


def find_clutter(
    exemplars: list[Exemplar], width: float, fall: float, others: Words, link: float, reach: float
) -> Clutter:
    """Within `reach` samples of the pulses. `others` are all pulses that are no echoes."""
    skip = int(_RINGING + _SKIRT * fall)
    step = max(int(min(reach, TAIL)) // _BINS, 1)
    count = max(min(int(min(reach, TAIL)) // step, _BINS), 0)
    rows = []
    for each in exemplars[:_PULSES]:
        first = round(each.centre + width / 2) + skip
        tail = each.samples[first - each.begin :][: count * step].astype(complex)
        power = np.full(count * step, np.nan)
        power[: len(tail)] = (tail.real**2 + tail.imag**2) / each.power
        near = others[(others["centre"] > each.centre) & (others["centre"] < first + 2 * TAIL)]
        for centre, length in near[["centre", "width"]].tolist():
            half = length / 2 + skip + _RINGING
            power[max(int(centre - half - first), 0) : max(int(centre + half - first), 0)] = np.nan
        rows.append(power.reshape(count, step).mean(axis=1))
    delays = skip + step * (np.arange(count) + 0.5)
    if len(rows) < 2 or not count:
        return Clutter(delays[:0], delays[:0], math.nan, math.nan)
    # The median, since a link's burst or another radar's pulse lies behind only some of them.
    ordered, seen = np.sort(rows, axis=0), np.isfinite(rows).sum(axis=0)
    profile = (
        ordered[(seen - 1) // 2, np.arange(count)] + ordered[seen // 2, np.arange(count)]
    ) / 2
    floor = link * float(np.mean([1 / each.power for each in exemplars[:_PULSES]]))
    rise = np.maximum(1 + _DEVIATIONS * (1.5 / step / seen.clip(1)) ** 0.5, _LEAST_RISE)
    excess = np.cumsum(np.where((profile > rise * floor) & (seen > 1), profile - floor, 0))
    share = float(excess[-1]) * step / width
    if share < _FAINTEST:
        return Clutter(delays, profile, math.nan, math.nan)
    spread = delays[np.searchsorted(excess, 0.9 * excess[-1])]
    return Clutter(delays, profile, share, float(spread))
