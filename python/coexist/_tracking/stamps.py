# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio's tags say about the samples between them."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from .report import LONGEST_SKIP

# A gap that a recording states directly: the samples lost, or -1 if their number is unknown.
GAP_KEY = "rx_gap"
TAG_KEYS = ("rx_time", "rx_rate", "rx_freq", GAP_KEY)
# Stamps within this many samples of the grid are on it.
_OFF_GRID = 0.05
# The accepted chance of mistaking a long overflow for a short one behind a decimator, and the least
# loss, in samples, that this test assumes.
_COINCIDENCE, _LEAST_LOSS = Fraction(1, 50), 16


class Gap(NamedTuple):
    """Samples that are missing: about so many, and unless `exact` perhaps any number."""

    samples: int = 0
    exact: bool = False

    def joined(self, other: "Gap") -> "Gap":
        """Both at one place."""
        return Gap(min(self.samples + other.samples, LONGEST_SKIP), self.exact and other.exact)

    @property
    def skips(self) -> tuple[int | None, ...]:
        """What to give a canceller's ``skip``, in turn."""
        return (self.samples,) if self.exact else (self.samples, None)


NO_GAP = Gap(0, True)


def _number(value: Any) -> Fraction | None:
    return Fraction(value) if isinstance(value, int | float) and math.isfinite(value) else None


def stamp_seconds(value: Any) -> Fraction | None:
    """The time in the plain value of an ``rx_time`` tag, if it holds one."""
    match [_number(part) for part in value] if isinstance(value, tuple) else None:
        case [Fraction() as whole, Fraction() as part]:
            return whole + part
    return None


class GapReader:
    """Follows the tags of one stream."""

    def __init__(self) -> None:
        self._rate: Fraction | None = None
        self._first_rate: Fraction | None = None
        self._freq: Fraction | None = None
        self._stamp: tuple[Fraction, int] | None = None

    def read(self, sample: int, tags: Mapping[str, Any], samp_rate: float | None) -> Gap:
        """The gap before a sample, from its tags' plain values and the rate if that is known."""
        before = self._rate or samp_rate, self._freq
        if "rx_rate" in tags:
            self._rate = _number(tags["rx_rate"])
            self._first_rate = self._first_rate or self._rate
        if "rx_freq" in tags:
            self._freq = _number(tags["rx_freq"])
        retuned = before != (self._rate or samp_rate, self._freq)
        # Without a clock, Soapy marks an overflow only by repeating its tags.
        if not retuned and not tags.keys() & {"rx_time", "rx_rate", GAP_KEY}:
            return NO_GAP
        seconds, earlier = stamp_seconds(tags.get("rx_time")), self._stamp
        self._stamp = None if seconds is None else (seconds, sample)
        if retuned:
            return Gap()
        if isinstance(known := tags.get(GAP_KEY), int):
            return Gap(known, True) if 0 <= known <= LONGEST_SKIP else Gap()
        if seconds is None or earlier is None:
            return Gap()
        return self._between(seconds - earlier[0], sample - earlier[1], samp_rate)

    def _between(self, elapsed: Fraction, count: int, samp_rate: float | None) -> Gap:
        # A decimator leaves rx_rate as it was, so that only its changes can be trusted.
        rates = [self._rate] if self._rate else []
        if samp_rate:
            change = self._rate / self._first_rate if self._rate and self._first_rate else 1
            rates.insert(0, Fraction(samp_rate) * change)
        elif self._rate and count > 0 and (factor := round(elapsed * self._rate / count)) > 1:
            lost = elapsed * self._rate / factor - count
            # The tags fit a decimator. They would fit a long overflow too, so that is not certain.
            if lost > -1 and max(round(lost), _LEAST_LOSS) * factor < _COINCIDENCE * count:
                return Gap(max(round(lost), 0))
        for rate in rates:
            lost = elapsed * rate - count
            # A radio restarts on any tick of its master clock, and a decimator moves a tag.
            if 0 <= round(lost) <= LONGEST_SKIP:
                return Gap(round(lost), abs(lost - round(lost)) <= _OFF_GRID)
        return Gap()
