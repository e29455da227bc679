# SPDX-License-Identifier: GPL-3.0-or-later
"""A train of pulses as a radar. Levels are against full scale until the link's power is known."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._model.arrays import ComplexArray, RealArray
from .clutter import Clutter, find_clutter
from .descriptors import FITTED, Words
from .detection import measure_shape
from .exemplars import Exemplar, Exemplars, lead
from .kinds import Kind
from .link_level import steady_lead
from .modulation import Modulation, find_modulation
from .radars import InspectedRadar, PulseKind, main_index
from .scan import find_scan
from .schedule import find_bursts
from .spans import middle, nearest, wrapped
from .train import Train

# A receiver's filter starts to cut at about this many cycles per sample.
_BAND_EDGE = 0.44
# Pulses within this factor of the peak power are at the peak of the beam.
_NEAR_PEAK = 4
# Pulses that the canceller leaves raise the estimate of the link's power by up to this factor.
_FAINT_PULSES = 3
# Pulses that are averaged are within this share and these samples of their kind's width.
_SAME_WIDTH, _SAME_SAMPLES = 0.04, 4


class Evidence(NamedTuple):
    """What descriptions are made from. `direct` holds the pulses that are no echoes."""

    words: Words
    direct: Words
    exemplars: Exemplars
    shapes: dict[int, ComplexArray]
    rate: float


class Description(NamedTuple):
    """A radar without its scan, and the rows of time, level and run of its main pulses.

    `link_bound` is infinite unless it could have raised the estimate of the link's power.
    """

    radar: InspectedRadar
    track: RealArray
    link_bound: float


def _track(words: Words, kind: Kind) -> RealArray:
    own = words.take(kind.direct)
    # A span that was removed whole is wider than its pulse, so its level is too low.
    own = own[own["source"] <= max(FITTED, own["source"].min())]
    return np.column_stack([own["time"], 10 * np.log10(own["power"]), own["run"]])


def _exemplars(kind: Kind, seen: Evidence) -> list[Exemplar]:
    own = seen.words[np.intersect1d(kind.direct, kind.members)]
    typical = abs(own["width"] - kind.width) < _SAME_WIDTH * kind.width + _SAME_SAMPLES
    return seen.exemplars.of(own[typical]) or seen.exemplars.of(own)


def _learnt(kind: Kind, seen: Evidence) -> tuple[ComplexArray, np.void] | None:
    """The canceller's shape of a kind and its word, if it has one of the right width."""
    known = [shape for shape in seen.words["shape"][kind.direct].tolist() if shape in seen.shapes]
    if not known:
        return None
    pulse = seen.shapes[max(set(known), key=known.count)]
    word = measure_shape(pulse)
    return (pulse, word) if abs(word["width"] - kind.width) < kind.width / 4 + 2 else None


def _modulation(
    kind: Kind, kept: list[Exemplar], seen: Evidence
) -> tuple[Modulation, ComplexArray]:
    """From the samples of strong pulses, or else from the canceller's shape; and one pulse."""
    own, width, learnt = seen.words.take(kind.direct), kind.width, _learnt(kind, seen)
    half = int(width / 2) + min(lead(0.8 * width), int(width / 8) + 8)
    cuts = [(each, round(each.centre) - each.begin - half) for each in kept]
    cuts = [(each, at) for each, at in cuts if 0 <= at < len(each.samples) - 2 * half]
    if cuts:
        rows = np.array([each.samples[at : at + 2 * half + 1] for each, at in cuts])
        centres = np.array([each.centre for each, _ in cuts])
        carriers = np.full(len(cuts), kind.frequency)
        if kind.hops:
            carriers = own["frequency"][nearest(own["centre"], centres)]
        centre = half + float(np.mean(centres - np.rint(centres)))
        pulse = rows[0] if learnt is None else learnt[0]
        return find_modulation(rows, centre, width, carriers, kind.frequency), pulse
    if learnt is not None:
        pulse, word = learnt
        # The events' frequencies drift while the shape is being learnt.
        near = abs(word["frequency"] - kind.frequency) < kind.band / 4
        carrier = word["frequency"] if near else kind.frequency
        rows, carriers = pulse[None].astype(np.complex64), word["frequency"][None]
        return find_modulation(rows, word["centre"], width, carriers, carrier), pulse
    none, name = np.zeros(0), "chirp" if abs(kind.sweep) * width > 4 else "none"
    band = max(abs(kind.sweep), 1 / width)
    return Modulation(name, kind.frequency, kind.sweep, band, none, none, none), none + 0j


def _pulse_kind(kind: Kind, found: Modulation, level_db: float, seen: Evidence) -> PulseKind:
    frequency, span, rate = float(wrapped(found.frequency)), 0.0, seen.rate
    if kind.hops:
        carriers = _strong(seen.words, kind, _NEAR_PEAK)["frequency"]
        frequency, span = float(carriers.max() + carriers.min()) / 2, float(np.ptp(carriers))
    reach = abs(frequency) + float(found.bandwidth) / 2
    return PulseKind(
        width=kind.width / rate,
        frequency=frequency * rate,
        sweep=float(found.sweep) * rate,
        bandwidth=float(found.bandwidth) * rate,
        modulation=found.name,
        level_db=level_db,
        hop_span=span * rate,
        cut_by_band="chirp" in found.name and reach > _BAND_EDGE,
        times=found.times / rate,
        envelope=found.envelope,
        frequencies=(found.frequencies + frequency - found.frequency) * rate,
    )


def _fall(kind: PulseKind) -> float:
    """The time in which it falls from near its top to half of that."""
    high = kind.times[kind.envelope > 0.75]
    return float(np.clip(kind.width - high.max(initial=0), 0, kind.width / 3))


def _strong(words: Words, kind: Kind, depth: float) -> Words:
    powers = words["power"][kind.direct]
    return words.take(kind.direct[powers >= min(powers.max(), kind.peak) / depth])


def _clutter(
    train: Train, kind: Kind, described: PulseKind, kept: list[Exemplar], seen: Evidence
) -> tuple[Clutter, float]:
    """That of a kind, and the `link_bound`."""
    schedule, strong = train.schedule, _strong(seen.words, kind, _NEAR_PEAK)
    # Pulses that come at random collide, and the others' would pass for clutter.
    reaches = {"random": 0, "unknown": math.inf}
    reach = reaches.get(schedule.timing, min(schedule.intervals, default=schedule.pri))
    # Strong ones only, since ahead of a weak pulse that was found late lies its own start.
    ahead = min(steady_lead(_strong(seen.words, each, _NEAR_PEAK**2)) for each in train.kinds)
    estimate, fall = middle(strong["power"] / strong["snr"]), _fall(described) * seen.rate
    link, reach = min(estimate, ahead), reach - 1.1 * kind.width
    clutter = find_clutter(kept, kind.width, fall, seen.direct, link, reach)
    loudest = np.fmax.reduce(clutter.profile, initial=0) * kind.peak
    cluttered = clutter.share > 0 and loudest > estimate / _NEAR_PEAK
    return clutter, ahead if cluttered or estimate < _FAINT_PULSES * ahead else math.inf


def describe(train: Train, seen: Evidence) -> Description:
    """Its number, its count of pulses and what its track shows are left to fill in."""
    words, rate, schedule = seen.words, seen.rate, train.schedule
    kinds, rises = train.kinds, train.rises
    tracks = [_track(words, kind) for kind in kinds]
    kept = [_exemplars(kind, seen) for kind in kinds]
    described, pulses = [], []
    for rise, kind, track, exemplars in zip(rises, kinds, tracks, kept, strict=True):
        found, pulse = _modulation(kind, exemplars, seen)
        each = _pulse_kind(kind, found, find_scan(track).level_db, seen)
        described.append(replace(each, start=(rise - rises[0]) / rate))
        pulses.append(pulse)
    main = main_index(described)
    kind, own = kinds[main], words.take(kinds[main].direct)
    clutter, bound = _clutter(train, kind, described[main], kept[main], seen)
    burst_pulses, burst_period = find_bursts(own["time"], schedule)
    radar = InspectedRadar(
        number=0,
        pulses=len(own),
        kinds=tuple(described),
        timing=schedule.timing,
        pri=schedule.pri / rate,
        intervals=tuple(each / rate for each in schedule.intervals),
        repeats=schedule.repeats,
        pair_spacing=kind.pair / rate,
        burst_pulses=burst_pulses,
        burst_period=burst_period / rate,
        level_db=described[main].level_db,
        clipped=bool(_strong(words, kind, _NEAR_PEAK)["clipped"].mean() > 0.5),
        clutter_db=10 * math.log10(clutter.share),
        clutter_spread=clutter.spread / rate,
        delays=clutter.delays / rate,
        delay_profile=clutter.profile,
        pulse=pulses[main].copy(),
    )
    return Description(radar, tracks[main], bound)
