# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's power, which all levels are against.

The canceller estimates it from the loudest noise-like samples, and so may take strong clutter for
the link. Clutter follows a pulse, so the samples just ahead of the pulses bound that estimate.
"""

import math
from collections import Counter

import numpy as np

from .descriptors import ROUGH, Words
from .held import HeldSamples
from .spans import middle

# Steps of the level in its histogram, per decibel.
_STEPS = 20
# Samples ahead of a pulse that give the power there to 0.3 dB, and those between that and its rise.
_LEAD, _CLEARANCE = 256, 32
# The most pulses of a stretch that are measured so, and the fewest that give a bound.
_MOST_LEADS, _LEAST_LEADS = 48, 8
# A link has one level if this share of the leads are within this factor of each other, and at most
# this share are louder.
_BUSY, _MARGIN, _STRAYS = 0.4, 1.4, 0.15
# An estimate that is further over the leads, 13 dB, is that of a link which seldom sends.
_MOST = 20


def measure_leads(words: Words, held: HeldSamples) -> None:
    """Fill in the `lead` of the strongest."""
    chosen = np.argsort(-words["power"] * (words["source"] <= ROUGH))[:_MOST_LEADS]
    ends = (words["centre"] - words["width"] / 2)[chosen].astype(int) - _CLEARANCE
    chosen, ends = chosen[ends - _LEAD >= held.begin], ends[ends - _LEAD >= held.begin]
    samples = held.read([(end - _LEAD, end) for end in ends.tolist()])
    values = samples.view(np.float32).reshape(-1, 2 * _LEAD).astype(float)
    words["lead"][chosen] = np.einsum("ij,ij->i", values, values) / _LEAD


def steady_lead(words: Words) -> float:
    """The link's power ahead of some pulses while it sends, or infinity if it has no one level."""
    leads = np.sort(words["lead"][words["lead"] > 0])
    if len(leads) < _LEAST_LEADS:
        return math.inf
    loud = leads[int((1 - _STRAYS) * len(leads))]
    usual = middle(leads[leads > loud / _MARGIN**2])
    alike = leads[(leads > usual / _MARGIN) & (leads < usual * _MARGIN)]
    return middle(alike) if len(alike) >= max(_BUSY * len(leads), _LEAST_LEADS / 2) else math.inf


class LinkLevel:
    """The median of the canceller's estimates, by the samples for which each held."""

    def __init__(self) -> None:
        self._all: Counter[int] = Counter()
        self._recent: Counter[int] = Counter()
        self._bound = 0.0

    def add(self, power: float, samples: int) -> None:
        """Take an estimate."""
        if 0 < power < math.inf:
            for levels in self._all, self._recent:
                levels[round(_STEPS * 10 * math.log10(power))] += samples + 1

    def bound(self, power: float) -> None:
        """Take a `steady_lead` that the radar's own pulses may have raised the estimate over."""
        if power < math.inf:
            self._bound = max(self._bound, power)

    def of_stretch(self) -> float:
        """The power since the last call, or NaN. A rise may be clutter, and is left out."""
        recent, self._recent = self._recent or self._all, Counter()
        return min(_median(recent), _median(self._all))

    @property
    def power(self) -> float:
        """That of the whole stream, or NaN."""
        estimate = _median(self._all)
        return self._bound if self._bound < estimate < _MOST * self._bound else estimate


def _median(levels: Counter[int]) -> float:
    left = levels.total() / 2
    for level in sorted(levels):
        if (left := left - levels[level]) <= 0:
            return 10 ** (level / _STEPS / 10)
    return math.nan
