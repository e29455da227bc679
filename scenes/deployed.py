# SPDX-License-Identifier: GPL-3.0-or-later
"""Radars as they are deployed: trains of pulses, staggers, turning antennas and long clutter."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gnuradio import coexist

from .choices import Choices
from .radars import RATE, Radars
from .signals import Samples

LENGTH = 2_000_000
# A beam passes once in any draw.
_SCAN_PERIOD = 4 * RATE


@dataclass(frozen=True)
class Named:
    """A preset with these `values` and `options`, and the most error over ideal blanking's."""

    preset: str
    most_db: float
    options: dict[str, Any]
    values: dict[str, Any] = field(default_factory=dict)
    turning: bool = False


def _clutter(spread: float, level_db: float, correlation: float) -> dict[str, Any]:
    shape = {"scatterers": 1000, "clutter_spread": spread * RATE, "clutter_fall_db": 20}
    return shape | {"clutter_db": level_db, "clutter_correlation": correlation}


_CHIRP = {"width": 25e-6, "pri": 1e-3, "burst_gap": 0}
_BENT = {"width": 89e-6, "chirp_width": 4e6, "bend": 1.2, "pri": 1.2e-3, "burst_gap": 0}
_ONE_FREQUENCY = {"train": coexist.RADAR_PRESETS["airport"].train[:2]}
_MAGNETRON = {"random_phase": True, "freq_jitter": 1.5e-3, "time_jitter": 0.2, "width_jitter": 0.01}
NAMED = {
    "bent chirp": Named("etsi-4", -10, {"pulse_power_db": 25}, _BENT),
    "airport, fixed beam": Named("airport", -5, {"pulse_power_db": 25}),
    "airport": Named("airport", -5, {"pulse_power_db": 40}, turning=True),
    "airport, ground": Named(
        "airport", -4, {"pulse_power_db": 40} | _clutter(200e-6, -30, 1), _ONE_FREQUENCY, True
    ),
    "chirp, still ground": Named(
        "etsi-4", -8, {"pulse_power_db": 35} | _clutter(100e-6, -25, 1), _CHIRP
    ),
    "chirp, sea": Named("etsi-4", -4, {"pulse_power_db": 35} | _clutter(100e-6, -25, 0.99), _CHIRP),
    "shipborne, sea": Named(
        "shipborne",
        0,
        {"pulse_power_db": 45} | _MAGNETRON | _clutter(100e-6, -25, 0.99),
        turning=True,
    ),
    "weather, ground": Named(
        "weather", 0, {"pulse_power_db": 45} | _clutter(300e-6, -25, 1), turning=True
    ),
    "marine": Named("marine", 2, {"pulse_power_db": 40}, turning=True),
    "altimeter": Named("altimeter", -10, {"pulse_power_db": 20}),
}


def named_radar(name: str, seed: int) -> Samples:
    """A turning beam passes in the middle of a scene of twice the usual length."""
    scene = NAMED[name]
    preset = coexist.RADAR_PRESETS[scene.preset]
    length, options = LENGTH, {"start": 6000 + seed % 1000, **scene.options}
    if scene.turning and preset.dwell:
        length *= 2
        options |= {"scan_period": _SCAN_PERIOD, "dwell": preset.dwell * RATE, "scan_depth_db": 42}
        options["start"] = round(_SCAN_PERIOD - length) // 2
    waveform = coexist.radar_waveform(scene.preset, seed, **scene.values)
    return coexist.render_radar(waveform, RATE, length, seed=seed, **options)


def _train(choose: Choices, kind: str) -> list[coexist.RadarPulse]:
    if kind in ("magnetron", "klystron"):
        return [coexist.RadarPulse(choose.log_uniform("width", 0.3e-6, 5e-6))]
    widths = [choose.log_uniform("width", 10e-6, 150e-6)]
    if kind == "solid-state":
        widths = [choose.log_uniform("short", 0.1e-6, 2e-6), *widths]
        if choose.chance(0.3):
            widths.insert(1, choose.uniform("medium", 3e-6, 10e-6))
    sweep = choose.pick("sign", (1, -1)) * choose.log_uniform("sweep", 1e6, 12e6)
    bend = choose.uniform("bend", 0.5, 1.35) if choose.chance(0.6) else 0
    step = choose.uniform("step", -2e6, 2e6)
    train, start = [], 0.0
    for number, width in enumerate(widths):
        train.append(coexist.RadarPulse(width, start, number * step, sweep * (width > 2e-6), bend))
        start += width + choose.uniform("pause", 20e-6, 120e-6)
    return train


def _waveform(choose: Choices, kind: str) -> coexist.RadarWaveform:
    train = _train(choose, kind)
    # No transmitter is on for more than a seventh of the time.
    least = max(7 * sum(pulse.width for pulse in train), 2 * train[-1].start, 300e-6)
    pri = choose.log_uniform("pri", least, 2.5e-3)
    stagger = 1 + np.r_[0, choose.settings.uniform(0, 0.35, choose.pick("others", (0, 0, 1, 3)))]
    values: dict[str, Any] = {"repeats": choose.pick("repeats", (1, 1, 4, 16))}
    if len(stagger) == 1 and choose.chance(0.2):
        values = {"pulses": choose.integer("pulses", 8, 30)}
    return coexist.radar_waveform("fcc-1", pri=pri * stagger, train=train, **values)


def _surroundings(choose: Choices, level_db: float, pri: float, length: int) -> dict[str, Any]:
    options: dict[str, Any] = {"start": choose.integer("start", 0, 100_000)}
    if choose.chance(0.6):
        options["start"] = round(_SCAN_PERIOD / 2 - choose.uniform("peak_at", 0.2, 0.8) * length)
        options["scan_period"] = _SCAN_PERIOD
        options["dwell"] = RATE * choose.uniform("dwell", 8e-3, 40e-3)
        options["sidelobe_db"] = choose.uniform("sidelobe_db", 20, 35)
        options["scan_depth_db"] = choose.uniform("depth_db", 35, 50)
    if choose.chance(0.5):
        options["scatterers"] = round(choose.log_uniform("scatterers", 30, 2000))
        options["clutter_spread"] = RATE * choose.log_uniform("spread", 10e-6, min(pri / 2, 400e-6))
        options["clutter_fall_db"] = choose.uniform("fall_db", 10, 30)
        options["clutter_db"] = min(choose.uniform("clutter_over_link", 0, 25) - level_db, -10)
        options["clutter_correlation"] = 1 - choose.log_uniform("change", 1e-5, 0.1)
    return options


def drawn_radar(
    rng: np.random.Generator, length: int
) -> tuple[coexist.RadarWaveform, dict[str, Any], str]:
    """The waveform and the options of ``render_radar``, and what was drawn in words."""
    choose = Choices(rng).about("radar")
    kind = choose.pick("kind", ("magnetron", "klystron", "chirp", "solid-state", "solid-state"))
    waveform, level_db = _waveform(choose, kind), choose.uniform("level_db", 15, 55)
    options = _surroundings(choose, level_db, min(waveform.values["pri"]), length)
    if kind == "magnetron":
        options["random_phase"] = True
        options["freq_jitter"] = choose.uniform("freq_jitter", 5e3, 50e3) / RATE
        options["time_jitter"] = choose.uniform("time_jitter", 2e-9, 20e-9) * RATE
        options["width_jitter"] = choose.uniform("width_jitter", 0, 0.02)
    options["pulse_power_db"] = level_db
    options["freq_offset"] = choose.uniform("offset", -6e6, 6e6)
    options["seed"] = choose.integer("seed", 0, 2**31)
    return waveform, options, str(choose)


def deployed_radar(rng: np.random.Generator, length: int = LENGTH) -> Radars:
    """One radar, whose beam peaks from 15 to 55 dB over a link of unit power."""
    waveform, options, drawn = drawn_radar(rng, length)
    return Radars(coexist.render_radar(waveform, RATE, length, **options), drawn)
