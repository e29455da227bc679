# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorts pulses into kinds by their width, sweep and frequency, and tells them from their echoes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._model.arrays import RealArray
from .descriptors import FITTED, ROUGH, UNTREATED, Words
from .schedule import Schedule, find_schedule, recurring
from .spans import Indices, Mask, middle, wrapped

# A cluster grows from the one of so many strong pulses that is like most of the others.
_SEEDS = 48
# Bounds the work on pulses that are all different.
_MOST_CLUSTERS = 24
# Samples and a share by which the widths of a kind differ, and cycles per sample for its carrier.
_WIDTH_SAMPLES, _WIDTH_SHARE, _CARRIER = 2.0, 0.12, 0.012
# Gaps are measured to within so many samples, and so many median deviations of the width.
_TIMING, _SCATTER = 2.5, 4
# An echo comes within these seconds, 75 km, and has under this share of its pulse's power.
ECHO_REACH, _ECHO_SHARE = 500e-6, 0.4
# The pulses before one that are checked for being its source.
_LOOK_BACK = 24
# A schedule is looked for within these factors of the peak power, in turn: the beam's main lobe
# outshines the clutter, and its sidelobes may not.
_TIERS = 16, 300, math.inf
# Where all of those fail, the clutter may be stronger still.
_LAST_TIER = 4
# Two pulses within these seconds are a pair, such as DME's or the edges of a pulse off the band.
_WIDEST_PAIR = 150e-6
# The least share of the gaps that lie within pairs, and how much longer the others are.
_PAIRED, _APART = 0.2, 2.5
# The SNR, 9 dB, from which a pulse can be known by its shape.
RECOGNISABLE = 8
# Rough pulses count for less than flat ones, since they may be clutter or collisions.
_ROUGH_WEIGHT = 0.25
# Under this share of the pulses that come at random, the strongest are collisions with others.
_COLLISIONS = 0.05
# With this share of its strong pulses on one carrier, a radar does not hop.
_ONE_CARRIER = 0.85


@dataclass(frozen=True)
class Kind:
    """Pulses that are alike.

    Attributes:
        members: Their indices, with their echoes and the second pulses of pairs.
        direct: Those that are neither.
        peak: The power of the strongest.
        tolerance: How far the time between two of them may be off.
        pair: The spacing of a pair, or NaN.
    """

    members: Indices
    direct: Indices
    width: float
    frequency: float
    sweep: float
    peak: float
    tolerance: float
    schedule: Schedule
    pair: float
    hops: bool = False

    @property
    def band(self) -> float:
        """About how wide its spectrum is."""
        return 1.0 if self.hops else max(abs(self.sweep), 1 / self.width)

    def in_band(self, frequency: RealArray | float) -> Mask:
        """Whether a part or an echo of its pulse could have this frequency."""
        return abs(wrapped(frequency - self.frequency)) < 0.7 * self.band + 3 * _CARRIER

    def shares_band(self, other: "Kind") -> bool:
        """Whether either lies in the other's band."""
        return bool(self.in_band(other.frequency) or other.in_band(self.frequency))


def _frequency_error(words: Words) -> RealArray:
    """About four standard deviations. The terms are the noise on the ends, and its own products."""
    snr = np.where(words["source"] == FITTED, 100, words["snr"])
    noise = 0.7 / (words["width"] * snr**0.5) + 0.6 / (snr * words["width"] ** 0.5)
    return _CARRIER + 0.05 * abs(words["sweep"]) + 0.2 / words["width"] + noise


def _same_shape(words: Words, seeds: Words) -> Mask:
    width, sweep = seeds["width"][:, None], seeds["sweep"][:, None]
    # Noise moves a sharp edge by a few samples, and a soft one by a share of the width.
    noise = (6 + width / 2) / np.maximum(words["snr"], RECOGNISABLE) ** 0.5
    same_width = abs(words["width"] - width) < _WIDTH_SAMPLES + _WIDTH_SHARE * width + noise
    return same_width & (abs(words["sweep"] - sweep) < abs(sweep) / 4 + 5 * _frequency_error(words))


def _same_carrier(words: Words, seeds: Words) -> Mask:
    return abs(wrapped(words["frequency"] - seeds["frequency"][:, None])) < _frequency_error(words)


def resembling(words: Words, kind: Kind) -> Mask:
    """Which pulses have a kind's shape and carrier."""
    seed = np.zeros(1, words.dtype)
    seed["width"], seed["sweep"], seed["frequency"] = kind.width, kind.sweep, kind.frequency
    return _same_shape(words, seed)[0] & (_same_carrier(words, seed)[0] | kind.hops)


def _clusters(
    words: Words, among: Indices, alike: Callable[[Words, Words], Mask]
) -> Iterator[Indices]:
    left = among[np.argsort(-words["power"][among], kind="stable")]
    for _ in range(_MOST_CLUSTERS):
        if len(left) < 2:
            return
        rest = words.take(left)
        seeds = rest[:_SEEDS]
        counts = alike(seeds, seeds).sum(axis=1)
        own = alike(rest, seeds[np.argmax(counts), None])[0]
        yield np.sort(left[own])
        # If the strongest are all unlike, as where pulses collide, none of them is tried again.
        own[:_SEEDS] |= counts.max() < 2
        left = left[~own]


def overshadowed(times: RealArray, powers: RealArray, reach: float, share: float) -> Mask:
    """Which pulses have under `share` of the power of one that came within `reach` before."""
    found = np.zeros(len(times), bool)
    for lag in range(1, _LOOK_BACK):
        near = times[lag:] - times[:-lag] < reach
        if not near.any():
            break
        found[lag:] |= near & (powers[lag:] < share * powers[:-lag])
    return found


def _unpaired(words: Words, among: Indices, tolerance: float, rate: float) -> tuple[Indices, float]:
    """Without the second pulse of each pair, and without strong echoes; and the pairs' spacing."""
    spacing = math.nan
    while len(among) > 3:
        gaps, powers = np.diff(words["time"][among]), words["power"][among]
        long = np.sort(gaps)[int(len(gaps) * (1 - _PAIRED))]
        short = gaps[gaps < long / _APART]
        for value, count in recurring(short, tolerance) if len(short) > _PAIRED * len(gaps) else ():
            own = abs(gaps - value) < 1.5 * tolerance
            lone = np.count_nonzero(own[1:] & own[:-1]) < _PAIRED * count
            weaker = middle(powers[1:][own] / powers[:-1][own]) < 0.7
            if count > _PAIRED * len(gaps) and lone and (weaker or value < _WIDEST_PAIR * rate):
                among, spacing = among[np.append(True, ~own)], spacing if weaker else value
                break
        else:
            break
    return among, spacing


def make_kind(words: Words, among: Indices, rate: float, hops: bool = False) -> Kind:
    """Of pulses in order."""
    own = words.take(among)
    times, powers = own["time"], own["power"]
    ranked = np.argsort(-powers)
    # The second strongest, since the first may be a collision.
    peak = float(powers[ranked[min(1, len(own) - 1)]])
    unshadowed = ~overshadowed(times, powers, ECHO_REACH * rate, _ECHO_SHARE)
    strong = own[unshadowed & (powers > peak / _TIERS[0])]
    strong = strong if len(strong) else own
    width, sweep = middle(strong["width"]), middle(strong["sweep"])
    frequency = strong["frequency"][0]
    frequency = float(wrapped(frequency + middle(wrapped(strong["frequency"] - frequency))))
    # A pulse's centre moves by half of any change in its width.
    scatter = _SCATTER * middle(abs(strong["width"] - width))
    tolerance = _TIMING + width / 100 + min(scatter, _SCATTER * _TIMING + _WIDTH_SHARE * width / 2)
    tried: list[tuple[int, Indices, float, Schedule]] = []
    for tier in (*_TIERS, _LAST_TIER):
        if tier == _LAST_TIER and any(each[-1].intervals for each in tried):
            break
        chosen = among[unshadowed & (powers > peak / tier)]
        if tried and len(chosen) == tried[-1][0]:
            continue
        direct, pair = _unpaired(words, chosen, tolerance, rate)
        schedule = find_schedule(words["time"][direct], tolerance)
        tried.append((len(chosen), direct, pair, schedule))
        if schedule.intervals and len(direct) > _SEEDS / 6:
            break
    regular = [each for each in tried if each[-1].intervals]
    _, direct, pair, schedule = regular[-1] if regular else max(tried, key=lambda each: each[0])
    if schedule.timing == "random" and len(strong) < _COLLISIONS * len(own):
        weaker = among[powers <= peak / _TIERS[0]]
        if len(weaker) > len(own) / 2:
            return make_kind(words, weaker, rate, hops)
    return Kind(among, direct, width, frequency, sweep, peak, tolerance, schedule, pair, hops)


def _hopping(words: Words, family: Indices, parts: list[Kind], rate: float) -> list[Kind]:
    """The kinds of one shape on several carriers, joined if they take turns on one schedule."""
    strong = family[words["power"][family] > max(part.peak for part in parts) / _TIERS[0]]
    largest = max(parts, key=lambda part: np.isin(strong, part.members).sum())
    if np.isin(strong, largest.members).mean() > _ONE_CARRIER:
        return parts
    whole = make_kind(words, family, rate, hops=True)
    ours, theirs = whole.schedule, largest.schedule
    # Two carriers in each interval would make a false stagger of the schedule that each keeps.
    doubled = len(ours.intervals) > 1 and theirs.intervals and theirs.pri > 1.15 * ours.pri
    if not ours.intervals or (doubled and theirs.explained > 0.8 * ours.explained):
        return parts
    kept = whole.direct[ours.kept_by(words["time"][whole.direct])]
    others = [
        part
        for part in parts
        if len(shown := np.intersect1d(part.members, whole.direct)) > 2 * np.isin(shown, kept).sum()
    ]
    if np.isin(kept, largest.members).mean() > _ONE_CARRIER or len(others) == len(parts):
        return parts
    joined = np.setdiff1d(family, np.concatenate([family[:0], *(each.members for each in others)]))
    return [make_kind(words, joined, rate, hops=True) if others else whole, *others]


def find_kinds(words: Words, rate: float) -> list[Kind]:
    """The strongest first, and then those with no schedule, the busiest first."""
    usable = (words["source"] <= FITTED) & (words["treatment"] != UNTREATED)
    # A fit that is strong enough to measure, and was not, is of a part of some other pulse.
    usable &= ~words["covered"] & ((words["source"] != FITTED) | (words["snr"] < 2 * RECOGNISABLE))
    kinds = []
    for family in _clusters(words, np.flatnonzero(usable), _same_shape):
        carriers = [each for each in _clusters(words, family, _same_carrier) if len(each) > 1]
        parts = [make_kind(words, each, rate) for each in carriers]
        if parts and len(carriers[0]) < len(family):
            parts = _hopping(words, family, parts, rate)
        kinds += parts

    def rank(kind: Kind) -> tuple[bool, float]:
        weight = 1 if is_clean(words, kind) else _ROUGH_WEIGHT
        if kind.schedule.intervals and len(kind.direct) > 3:
            # Neither the peak of a fragment nor the length of clutter should outweigh a pulse.
            return True, weight * kind.peak * kind.width**0.5
        return False, weight * len(kind.direct) * kind.width

    return sorted(kinds, key=rank, reverse=True)


def is_clean(words: Words, kind: Kind) -> bool:
    """Whether its pulses are flat, unlike a link's bursts and clutter."""
    sources = words["source"][kind.direct]
    return np.count_nonzero(sources == ROUGH) < len(sources) / 2
