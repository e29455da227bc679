# SPDX-License-Identifier: GPL-3.0-or-later
"""The presets' figures. They are from secondary sources; no compliance is claimed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, TypeAlias

from .radar_pulse import RadarPulse

Range: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class RadarPreset:
    """The closed ranges of a standard waveform, in seconds and hertz.

    Attributes:
        title: Its usual name.
        width: Of a pulse.
        pri: Between pulses; the mean, if they come at random.
        pulses: In a burst, for each interval of a stagger; None for an endless train.
        modulation: ``"none"``, ``"chirp"``, ``"barker"``, ``"gaussian-pair"``, ``"train"``,
            or with a fresh code in each pulse ``"bpsk"`` or ``"msk"``.
        chirp_width: The whole sweep.
        timing: ``"steady"``, ``"staggered"``, ``"random"``, ``"blocks"``: each of `stagger`
            `repeats` times in a row, or ``"varied"``: each burst draws its own width, count,
            intervals and gap.
        prf_step: Between the two or three pulse rates of a stagger.
        burst_gap: The silence after a burst; None for one as long as the burst.
        hop_span: The band over which the bursts hop; 0 for a fixed carrier.
        train: The pulses of each interval, for the modulation ``"train"``.
        stagger: The intervals of ``"blocks"``, over the mean that is drawn from `pri`.
        repeats: How often each is used before the next.
        dwell: The seconds for which its beam lights a receiver; None if it does not turn. This and
            `scan_period` are typical, and apply only if given to the source.
        scan_period: The seconds between passes of that beam.
        chips: In a fresh code.
        hop_step: Between the channels of `hop_span`.
        pulses_hop: Whether each pulse takes a channel, in place of each burst.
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
    train: tuple[RadarPulse, ...] = ()
    stagger: tuple[float, ...] = (1.0,)
    repeats: int = 1
    dwell: float | None = None
    scan_period: float | None = None
    chips: int = 0
    hop_step: float = 1e6
    pulses_hop: bool = False


def _us(low: float, high: float | None = None) -> Range:
    return low / 1e6, (high or low) / 1e6


def _prf(low: float, high: float | None = None) -> Range:
    return 1 / (high or low), 1 / low


def _chirp(low_mhz: float, high_mhz: float) -> dict[str, Any]:
    return {"modulation": "chirp", "chirp_width": (low_mhz * 1e6, high_mhz * 1e6)}


def _stagger(low: float, high: float) -> dict[str, Any]:
    return {"timing": "staggered", "prf_step": (low, high)}


def _blocks(repeats: int, *stagger: float) -> dict[str, Any]:
    return {"timing": "blocks", "stagger": stagger, "repeats": repeats}


def _train(*pulses: RadarPulse) -> dict[str, Any]:
    widths, sweeps = [pulse.width for pulse in pulses], [abs(pulse.sweep) for pulse in pulses]
    ranges = {"width": (min(widths), max(widths)), "chirp_width": (min(sweeps), max(sweeps))}
    return {"modulation": "train", "train": pulses, **ranges}


_STANDARD = {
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
    "fcc-6": RadarPreset("FCC DFS 6", _us(1), _us(333), (9, 9), burst_gap=(0, 0), hop_span=474e6),
    "etsi-ref": RadarPreset("ETSI reference", _us(1), _prf(700), (18, 18)),
    "etsi-1": RadarPreset("ETSI 1", _us(0.5, 5), _prf(200, 1000), (10, 10)),
    "etsi-2": RadarPreset("ETSI 2", _us(0.5, 15), _prf(200, 1600), (15, 15)),
    "etsi-3": RadarPreset("ETSI 3", _us(0.5, 15), _prf(2300, 4000), (25, 25)),
    "etsi-4": RadarPreset("ETSI 4", _us(20, 30), _prf(2000, 4000), (20, 20), **_chirp(5, 5)),
    "etsi-5": RadarPreset("ETSI 5", _us(0.5, 2), _prf(300, 400), (10, 10), **_stagger(20, 50)),
    "etsi-6": RadarPreset("ETSI 6", _us(0.5, 2), _prf(400, 1200), (15, 15), **_stagger(80, 400)),
    "cbrs-p0n-1": RadarPreset("CBRS P0N 1", _us(0.5, 2.5), _prf(900, 1100)),
    "cbrs-p0n-2": RadarPreset("CBRS P0N 2", _us(13, 52), _prf(300, 3000), modulation="barker"),
    "cbrs-q3n-1": RadarPreset("CBRS Q3N 1", _us(3, 5), _prf(300, 3000), **_chirp(50, 100)),
    "cbrs-q3n-2": RadarPreset("CBRS Q3N 2", _us(10, 30), _prf(300, 3000), **_chirp(1, 10)),
    "cbrs-q3n-3": RadarPreset("CBRS Q3N 3", _us(50, 100), _prf(300, 3000), **_chirp(50, 100)),
    "dme": RadarPreset("DME", _us(3.5), _prf(2700), modulation="gaussian-pair", timing="random"),
}
_CBRS_BURSTS = {
    "p0n-1": (15, 40),
    "p0n-2": (5, 20),
    "q3n-1": (8, 24),
    "q3n-2": (2, 8),
    "q3n-3": (8, 24),
}
_DEPLOYED = {
    "airport": RadarPreset(
        "Airport surveillance",
        pri=_us(1150, 1400),
        dwell=0.019,
        scan_period=4.8,
        **_blocks(5, 0.9, 1.04, 0.96, 1.1),
        **_train(
            RadarPulse(1e-6, 0, -3.5e6),
            RadarPulse(89e-6, 110e-6, -3e6, 4e6, 1.2),
            RadarPulse(1e-6, 500e-6, 3.5e6),
            RadarPulse(89e-6, 610e-6, 3e6, 4e6, 1.2),
        ),
    ),
    "weather": RadarPreset(
        "Terminal weather",
        _us(1.1),
        _us(650, 780),
        dwell=0.025,
        scan_period=16.0,
        **_blocks(24, 0.83, 1.17),
    ),
    "marine": RadarPreset(
        "Solid-state marine",
        pri=_us(420, 480),
        dwell=0.012,
        scan_period=2.5,
        **_blocks(1, 0.95, 1.02, 0.98, 1.05),
        **_train(
            RadarPulse(0.1e-6, 0, -4e6),
            RadarPulse(5e-6, 25e-6, 0, 8e6, 1.2),
            RadarPulse(33e-6, 100e-6, 4e6, 8e6, 1.2),
        ),
    ),
    "shipborne": RadarPreset(
        "Shipborne air traffic", _us(0.9), _prf(950, 1150), dwell=0.019, scan_period=4.0
    ),
    "altimeter": RadarPreset(
        "Radio altimeter",
        pri=_us(10_000),
        **_train(RadarPulse(5e-3, sweep=150e6), RadarPulse(5e-3, 5e-3, sweep=-150e6)),
    ),
}


def _in_bursts(preset: RadarPreset, pulses: tuple[int, int]) -> RadarPreset:
    return replace(preset, title=f"{preset.title} burst", pulses=pulses)


RADAR_PRESETS: Mapping[str, RadarPreset] = MappingProxyType(
    _STANDARD
    | {
        f"cbrs-{name}-burst": _in_bursts(_STANDARD[f"cbrs-{name}"], pulses)
        for name, pulses in _CBRS_BURSTS.items()
    }
    | _DEPLOYED
)
# No two of their pulses are alike, so unlike those above they can be neither learnt nor recognised.
_FRESH_CODES = {
    "fresh-code": RadarPreset("Fresh code", _us(20), _us(250, 500), modulation="bpsk", chips=100),
    "link-16": RadarPreset(
        "Link 16",
        _us(6.4),
        _us(13),
        (258, 258),
        modulation="msk",
        chips=32,
        # The rest of a slot of 1/128 s.
        burst_gap=_us(4458.5),
        hop_span=150e6,
        hop_step=3e6,
        pulses_hop=True,
    ),
}
ALL_PRESETS: Mapping[str, RadarPreset] = MappingProxyType({**RADAR_PRESETS, **_FRESH_CODES})
