# SPDX-License-Identifier: GPL-3.0-or-later
"""The standard radars. The figures are from secondary sources; no compliance is claimed."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .codes import barker
from .radar_waveform import RadarWaveform, burst, checked_intervals
from .shapes import Chips, Chirp, GaussianPair, Shape

Range: TypeAlias = tuple[float, float]

_PAIR_SPACING = 12e-6
# A DME beacon sends nothing for about this long after a pair.
_DEAD_TIME = 60e-6
_HOP_STEP = 1e6
# Bounds the cycle of hops.
_MAX_HOP_SPAN = 2e9
# Random waveforms repeat after this many pairs or bursts: about 3 s and 20 s.
_PAIRS = 8192
_BURSTS = 20


@dataclass(frozen=True)
class RadarPreset:
    """The closed ranges of a standard waveform, in seconds and hertz.

    Attributes:
        title: Its usual name.
        width: Of a pulse.
        pri: Between pulses; the mean, if they come at random.
        pulses: In a burst, for each interval of a stagger; None for an endless train.
        modulation: ``"none"``, ``"chirp"``, ``"barker"`` or ``"gaussian-pair"``.
        chirp_width: The whole sweep.
        timing: ``"steady"``, ``"staggered"``, ``"random"``, or ``"varied"``: each burst draws its
            own width, count, intervals and gap.
        prf_step: Between the two or three pulse rates of a stagger.
        burst_gap: The silence after a burst; None for one as long as the burst.
        hop_span: The band over which the bursts hop; 0 for a fixed carrier.
    """

    title: str
    width: Range
    pri: Range
    pulses: tuple[int, int] | None = None
    modulation: str = "none"
    chirp_width: Range = (0.0, 0.0)
    timing: str = "steady"
    prf_step: Range = (0.0, 0.0)
    burst_gap: Range | None = None
    hop_span: float = 0.0


def _us(low: float, high: float | None = None) -> Range:
    return low / 1e6, (high or low) / 1e6


def _prf(low: float, high: float | None = None) -> Range:
    return 1 / (high or low), 1 / low


def _chirp(low_mhz: float, high_mhz: float) -> dict[str, Any]:
    return {"modulation": "chirp", "chirp_width": (low_mhz * 1e6, high_mhz * 1e6)}


def _stagger(low: float, high: float) -> dict[str, Any]:
    return {"timing": "staggered", "prf_step": (low, high)}


RADAR_PRESETS: Mapping[str, RadarPreset] = MappingProxyType(
    {
        "fcc-0": RadarPreset("FCC DFS 0", _us(1), _us(1428), (18, 18)),
        "fcc-1": RadarPreset("FCC DFS 1", _us(1), _us(518, 3066)),
        "fcc-2": RadarPreset("FCC DFS 2", _us(1, 5), _us(150, 230), (23, 29)),
        "fcc-3": RadarPreset("FCC DFS 3", _us(6, 10), _us(200, 500), (16, 18)),
        "fcc-4": RadarPreset("FCC DFS 4", _us(11, 20), _us(200, 500), (12, 16)),
        "fcc-5": RadarPreset(
            "FCC DFS 5",
            _us(50, 100),
            _us(1000, 2000),
            (1, 3),
            timing="varied",
            burst_gap=(0.6, 1.5),
            **_chirp(5, 20),
        ),
        "fcc-6": RadarPreset(
            "FCC DFS 6", _us(1), _us(333), (9, 9), burst_gap=(0, 0), hop_span=474e6
        ),
        "etsi-ref": RadarPreset("ETSI reference", _us(1), _prf(700), (18, 18)),
        "etsi-1": RadarPreset("ETSI 1", _us(0.5, 5), _prf(200, 1000), (10, 10)),
        "etsi-2": RadarPreset("ETSI 2", _us(0.5, 15), _prf(200, 1600), (15, 15)),
        "etsi-3": RadarPreset("ETSI 3", _us(0.5, 15), _prf(2300, 4000), (25, 25)),
        "etsi-4": RadarPreset("ETSI 4", _us(20, 30), _prf(2000, 4000), (20, 20), **_chirp(5, 5)),
        "etsi-5": RadarPreset("ETSI 5", _us(0.5, 2), _prf(300, 400), (10, 10), **_stagger(20, 50)),
        "etsi-6": RadarPreset(
            "ETSI 6", _us(0.5, 2), _prf(400, 1200), (15, 15), **_stagger(80, 400)
        ),
        "cbrs-p0n-1": RadarPreset("CBRS P0N 1", _us(0.5, 2.5), _prf(900, 1100)),
        "cbrs-p0n-2": RadarPreset("CBRS P0N 2", _us(13, 52), _prf(300, 3000), modulation="barker"),
        "cbrs-q3n-1": RadarPreset("CBRS Q3N 1", _us(3, 5), _prf(300, 3000), **_chirp(50, 100)),
        "cbrs-q3n-2": RadarPreset("CBRS Q3N 2", _us(10, 30), _prf(300, 3000), **_chirp(1, 10)),
        "cbrs-q3n-3": RadarPreset("CBRS Q3N 3", _us(50, 100), _prf(300, 3000), **_chirp(50, 100)),
        "dme": RadarPreset(
            "DME", _us(3.5), _prf(2700), modulation="gaussian-pair", timing="random"
        ),
    }
)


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
) -> RadarWaveform:
    """One radar of a preset. A value that is not given is drawn from the preset's range.

    A given value may lie outside that range, and does not change what is drawn for the others.

    Args:
        preset: A key of `RADAR_PRESETS`.
        seed: Decides the draws.
        width: Of a pulse, in seconds.
        pri: Seconds between pulses, or a cycle of staggered intervals. For ``"dme"``, the mean.
        pulses: In a burst, for each interval of a stagger.
        burst_gap: Seconds of silence after a burst; 0 gives an endless train.
        chirp_width: Hertz swept by a chirped preset; negative sweeps down.
        hop_span: Hertz from the lowest hop to the highest. Each burst takes one 1 MHz step of it.
    """
    spec = RADAR_PRESETS[_checks.choice("preset", preset, RADAR_PRESETS)]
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
        if spec.modulation != "chirp":
            raise ValueError(f"chirp_width must be None for {preset!r}, which has no chirp")
        given["chirp_width"] = _checks.number("chirp_width", chirp_width)
    if hop_span is not None:
        if not spec.hop_span:
            raise ValueError(f"hop_span must be None for {preset!r}, which does not hop")
        given["hop_span"] = _checks.number("hop_span", hop_span, 0, _MAX_HOP_SPAN)

    rng = np.random.default_rng(seed)
    values = _draw(spec, rng) | given
    hops = np.zeros(1)
    if spec.hop_span:
        steps = int(values["hop_span"] / _HOP_STEP / 2)
        hops = _HOP_STEP * rng.permutation(np.arange(-steps, steps + 1))
    bursts = [values] * len(hops)
    if spec.timing == "varied":
        values = {"chirp_width": values["chirp_width"]} | given
        bursts = [_draw(spec, rng) | values for _ in range(_BURSTS)]
        hops = np.zeros(_BURSTS)
    intervals = [_intervals(spec, each, "pri" in given, rng) for each in bursts]
    counts = [len(each) for each in intervals]
    shapes = [_shape(spec, each) for each in bursts]
    return RadarWaveform(
        preset,
        values,
        np.concatenate(intervals),
        hops.repeat(counts),
        tuple(shapes[index] for index in np.arange(len(bursts)).repeat(counts)),
    )


def _draw(spec: RadarPreset, rng: np.random.Generator) -> dict[str, Any]:
    values: dict[str, Any] = {"width": rng.uniform(*spec.width), "pri": (rng.uniform(*spec.pri),)}
    if spec.timing == "staggered":
        steps = np.cumsum([0, *rng.uniform(*spec.prf_step, rng.integers(1, 3))])
        lowest = rng.uniform(1 / spec.pri[1], 1 / spec.pri[0] - steps[-1])
        values["pri"] = tuple((1 / (lowest + steps)).tolist())
    if spec.pulses:
        values["pulses"] = int(rng.integers(*spec.pulses, endpoint=True))
    if spec.burst_gap:
        values["burst_gap"] = rng.uniform(*spec.burst_gap)
    if spec.modulation == "chirp":
        values["chirp_width"] = rng.uniform(*spec.chirp_width)
    if spec.hop_span:
        values["hop_span"] = spec.hop_span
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
    intervals = burst(stagger, pulses, gap)
    if spec.timing == "varied" and not pri_given:
        intervals[:-1] = rng.uniform(*spec.pri, len(intervals) - 1)
    return intervals


def _shape(spec: RadarPreset, values: dict[str, Any]) -> Shape:
    match spec.modulation:
        case "chirp":
            return Chirp(values["width"], values["chirp_width"])
        case "barker":
            return Chips(values["width"], tuple(barker(13).tolist()))
        case "gaussian-pair":
            return GaussianPair(values["width"], _PAIR_SPACING)
    return Chips(values["width"])
