# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw a radar from a preset."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .codes import barker
from .preset_table import ALL_PRESETS, RadarPreset
from .radar_pulse import MAX_BEND, RadarPulse, checked_train, divided, shape_of
from .radar_waveform import MAX_BURST_LEN, RadarWaveform, burst, checked_intervals
from .shapes import Chips, GaussianPair, Msk, Shape

_PAIR_SPACING = 12e-6
# A DME beacon sends nothing for about this long after a pair.
_DEAD_TIME = 60e-6
# Bounds the cycle of hops.
_MAX_HOP_SPAN = 2e9
# Random waveforms repeat after this many pairs or bursts: about 3 s and 20 s.
_PAIRS = 8192
_BURSTS = 20
# Bounds the time that each pulse takes to render.
_MAX_CHIPS = 4096
_OF_ONE_PULSE = "width", "chirp_width", "bend", "chips"


def radar_waveform(
    preset: str,
    seed: int = 0,
    *,
    width: float | None = None,
    pri: ArrayLike | None = None,
    pulses: int | None = None,
    burst_gap: float | None = None,
    chirp_width: float | None = None,
    hop_span: float | None = None,
    bend: float | None = None,
    train: Sequence[RadarPulse | Mapping[str, float]] | None = None,
    repeats: int | None = None,
    chips: int | None = None,
) -> RadarWaveform:
    """One radar of a preset. A value that is not given is drawn from the preset's range.

    A given value may lie outside that range, and does not change what is drawn for the others.

    Args:
        preset: A key of `RADAR_PRESETS`, ``"fresh-code"`` or ``"link-16"``.
        seed: Decides the draws.
        width: Of a pulse, in seconds.
        pri: Seconds between pulses, or a cycle of staggered intervals. For ``"dme"``, the mean.
        pulses: In a burst, for each interval of a stagger.
        burst_gap: Seconds of silence after a burst; 0 gives an endless train.
        chirp_width: Hertz swept by a chirped preset; negative sweeps down.
        hop_span: Hertz from the lowest hop to the highest. Each burst takes one 1 MHz step of it,
            or in Link 16 each pulse a 3 MHz step.
        bend: Makes the chirp of a chirped preset non-linear, as for `RadarPulse`.
        train: The pulses of each interval, in place of the preset's.
        repeats: How often each interval of a stagger is used before the next.
        chips: In each pulse of a preset with fresh codes.
    """
    spec = ALL_PRESETS[_checks.choice("preset", preset, ALL_PRESETS)]
    seed = _checks.integer("seed", seed, 0)
    given: dict[str, Any] = {}
    if width is not None:
        given["width"] = _checks.positive("width", width)
    if pri is not None:
        given["pri"] = checked_intervals(pri)
    if pulses is not None:
        given["pulses"] = _checks.integer("pulses", pulses, 1)
    if burst_gap is not None:
        given["burst_gap"] = _checks.number("burst_gap", burst_gap, 0)
    if chirp_width is not None:
        given["chirp_width"] = _checks.number("chirp_width", chirp_width)
    if bend is not None:
        given["bend"] = _checks.number("bend", bend, 0, MAX_BEND)
    if train is not None:
        given["train"] = checked_train(train)
    if repeats is not None:
        given["repeats"] = _checks.integer("repeats", repeats, 1, MAX_BURST_LEN)
    if chips is not None:
        if not spec.chips:
            raise ValueError(f"chips must be None for {preset!r}, which has no fresh codes")
        given["chips"] = _checks.integer("chips", chips, 1, _MAX_CHIPS)
    for name in _OF_ONE_PULSE:
        if name in given and (spec.train or train):
            raise ValueError(f"{name} must be None where a train gives each pulse its own")
        if name in given and name in ("chirp_width", "bend") and spec.modulation != "chirp":
            raise ValueError(f"{name} must be None for {preset!r}, which has no chirp")
    if hop_span is not None:
        if not spec.hop_span:
            raise ValueError(f"hop_span must be None for {preset!r}, which does not hop")
        given["hop_span"] = _checks.number("hop_span", hop_span, 0, _MAX_HOP_SPAN)

    rng = np.random.default_rng(seed)
    values = _draw(spec, rng) | given
    hops = np.zeros(1)
    if spec.hop_span:
        steps = int(values["hop_span"] / spec.hop_step / 2)
        hops = spec.hop_step * rng.permutation(np.arange(-steps, steps + 1))
    bursts = [values] * len(hops)
    if spec.timing == "varied":
        values = {"chirp_width": values["chirp_width"]} | given
        bursts = [_draw(spec, rng) | values for _ in range(_BURSTS)]
        hops = np.zeros(_BURSTS)
    intervals = [_intervals(spec, each, "pri" in given, rng) for each in bursts]
    counts = [len(each) for each in intervals]
    carriers = rng.choice(hops, sum(counts)) if spec.pulses_hop else hops.repeat(counts)
    if sent := values.get("train"):
        return RadarWaveform(
            preset,
            {name: value for name, value in values.items() if name not in _OF_ONE_PULSE},
            divided(np.concatenate(intervals), sent),
            np.add.outer(carriers, [pulse.frequency for pulse in sent]).ravel(),
            tuple(map(shape_of, sent)) * sum(counts),
        )
    shapes = [_shape(spec, each) for each in bursts]
    return RadarWaveform(
        preset,
        values,
        np.concatenate(intervals),
        carriers,
        tuple(shapes[index] for index in np.arange(len(bursts)).repeat(counts)),
        spec.chips > 0,
    )


def _draw(spec: RadarPreset, rng: np.random.Generator) -> dict[str, Any]:
    values: dict[str, Any] = {"width": rng.uniform(*spec.width), "pri": (rng.uniform(*spec.pri),)}
    if spec.timing == "staggered":
        steps = np.cumsum([0, *rng.uniform(*spec.prf_step, rng.integers(1, 3))])
        lowest = rng.uniform(1 / spec.pri[1], 1 / spec.pri[0] - steps[-1])
        values["pri"] = tuple((1 / (lowest + steps)).tolist())
    if spec.timing == "blocks":
        values["pri"] = tuple(values["pri"][0] * share for share in spec.stagger)
        values["repeats"] = spec.repeats
    if spec.train:
        values["train"] = spec.train
    if spec.pulses:
        values["pulses"] = int(rng.integers(*spec.pulses, endpoint=True))
    if spec.burst_gap:
        values["burst_gap"] = rng.uniform(*spec.burst_gap)
    if spec.modulation == "chirp":
        values["chirp_width"] = rng.uniform(*spec.chirp_width)
    if spec.hop_span:
        values["hop_span"] = spec.hop_span
    if spec.chips:
        values["chips"] = spec.chips
    return values


def _intervals(
    spec: RadarPreset, values: dict[str, Any], pri_given: bool, rng: np.random.Generator
) -> Any:
    stagger, pulses, gap = values["pri"], values.get("pulses"), values.get("burst_gap")
    if spec.timing == "random":
        if len(stagger) > 1 or stagger[0] <= _DEAD_TIME or pulses or gap:
            raise ValueError(
                f"{spec.title} sends at random: pri must be one mean interval above {_DEAD_TIME} s,"
                " and pulses and burst_gap must be None"
            )
        return _DEAD_TIME + rng.exponential(stagger[0] - _DEAD_TIME, _PAIRS)
    intervals = burst(tuple(np.repeat(stagger, values.get("repeats", 1))), pulses, gap)
    if spec.timing == "varied" and not pri_given:
        intervals[:-1] = rng.uniform(*spec.pri, len(intervals) - 1)
    return intervals


def _shape(spec: RadarPreset, values: dict[str, Any]) -> Shape:
    match spec.modulation:
        case "chirp":
            bend = values.get("bend", 0.0)
            return shape_of(RadarPulse(values["width"], sweep=values["chirp_width"], bend=bend))
        case "barker":
            return Chips(values["width"], tuple(barker(13).tolist()))
        case "bpsk":
            return Chips(values["width"], (1,) * values["chips"])
        case "msk":
            return Msk(values["width"], (1,) * values["chips"])
        case "gaussian-pair":
            return GaussianPair(values["width"], _PAIR_SPACING)
    return Chips(values["width"])
