# SPDX-License-Identifier: GPL-3.0-or-later
"""Links and radars at several antennas, each behind Rayleigh multipath of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.multipath import Antennas
from gnuradio.coexist._wifi.mac import data_frame
from gnuradio.coexist._wifi.rates import LEGACY_RATES
from gnuradio.coexist._wifi.scene import RadioPath
from gnuradio.coexist._wifi.transmitter import transmit
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter, oaconvolve

from . import LINKS
from .agc import settle
from .choices import Choices
from .deployed import drawn_radar
from .radars import RATE
from .signals import Samples, amplitude, phasors

Flags = NDArray[np.bool_]

_ENDLESS = {"burst_gap": 0, "pri": 1e-3}
# The preset and its values, and the level in dB.
RADARS: dict[str, tuple[str, dict[str, Any], float]] = {
    "Link 16": ("link-16", {}, 25),
    "fresh codes": ("fresh-code", {"pri": 1e-3}, 25),
    "altimeter": ("altimeter", {}, 20),
    "chirp, phase noise": ("etsi-4", {"width": 25e-6, "chirp_width": 5e6} | _ENDLESS, 50),
}


@dataclass(frozen=True)
class Scene:
    """A row of `samples` for each antenna, the spans of the `frames`, and which of them are `hit`:
    those with a symbol's worth of radar above -20 dB at the first antenna."""

    samples: Samples
    frames: NDArray[np.int64]
    hit: Flags
    drawn: str = ""

    def delivered(self, samples: Samples, *, cancel: bool = False) -> Flags:
        """The frames that a Wi-Fi receiver gets from one stream."""
        receiver = coexist.WifiReceiver(RATE, cancel=cancel)
        return self.among([each.sample for each in receiver.process(samples) + receiver.flush()])

    def among(self, starts: Sequence[float]) -> Flags:
        found = np.zeros(len(self.frames), bool)
        found[np.searchsorted(self.frames[:, 0], np.add(starts, 100)) - 1] = True
        return found


@cache
def simulated_frames() -> list[Samples]:
    """Of 6 to 48 Mb/s, and from 30 to 220 us, like those of the recordings."""
    rng = np.random.default_rng(0)
    sent = (
        transmit(data_frame(rng, size, 0), rate, state=int(rng.integers(1, 128)))
        for rate in LEGACY_RATES[::2]
        for size in (40, 140, 140)
    )
    return [RadioPath().received(rng, each).astype(np.complex64) for each in sent]


def paths(rng: np.random.Generator, antennas: int, spread: float) -> Samples:
    """The taps to each antenna, from up to 16 samples ahead of the first path."""
    return Antennas(antennas, spread).multipath(int(rng.integers(2**31))).taps.astype(np.complex64)


def through(samples: Samples, taps: Samples) -> Samples:
    return oaconvolve(samples[None], taps, axes=1).astype(np.complex64)


def noise(rng: np.random.Generator, shape: tuple[int, ...], level_db: float) -> Samples:
    return (complex_normal(rng, *shape) * amplitude(level_db)).astype(np.complex64)


def traffic(
    rng: np.random.Generator,
    length: int,
    frames: Sequence[Samples],
    stations: Sequence[Samples],
    gaps: tuple[int, int] = (600, 1200),
) -> tuple[Samples, NDArray[np.int64]]:
    """Frames from the `stations`, each of which is its taps, and the span of each."""
    link, at = np.zeros((len(stations[0]), length), np.complex64), 500
    spans: list[tuple[int, int]] = []
    while True:
        frame, taps = frames[rng.integers(len(frames))], stations[rng.integers(len(stations))]
        end = at + len(frame) + taps.shape[1] - 1
        if end > length - 200:
            return link, np.array(spans)
        link[:, at:end] = [np.convolve(frame, each) for each in taps]
        spans.append((at, end))
        at = end + int(rng.integers(*gaps))


def named_radar(
    rng: np.random.Generator, name: str, length: int, antennas: int, spread: float, **options: Any
) -> Samples:
    preset, values, level_db = RADARS[name]
    seed = int(rng.integers(2**31))
    waveform = coexist.radar_waveform(preset, seed, **values)
    options = {"pulse_power_db": level_db, "start": int(rng.integers(200_000))} | options
    return coexist.render_radar(
        waveform, RATE, length, seed=seed, antennas=antennas, delay_spread=spread, **options
    )


def oscillator(rng: np.random.Generator, length: int, degrees: float) -> Samples:
    """With so much phase noise, rms, within 100 kHz."""
    pole = math.exp(-2 * math.pi * 1e5 / RATE)
    kicks = rng.standard_normal(length) * math.sqrt(1 - pole**2)
    return phasors(lfilter([degrees / 360], [1, -pole], kicks))


def mixed(link: Samples, frames: NDArray[np.int64], radar: Samples, drawn: str = "") -> Scene:
    """`link` has its noise."""
    power = uniform_filter1d(abs(radar[0]) ** 2, 80)
    hit = np.array([power[begin:end].max() > 0.01 for begin, end in frames])
    return Scene((link + radar).astype(np.complex64), frames, hit, drawn)


def named_scene(
    rng: np.random.Generator,
    name: str,
    length: int,
    frames: Sequence[Samples],
    antennas: int = 2,
    spread: float = 1.0,
) -> Scene:
    """One station at SNR 35 dB under one of the `RADARS`. The `spread` is in samples, rms."""
    link, spans = traffic(rng, length, frames, [paths(rng, antennas, spread)])
    radar = named_radar(rng, name, length, antennas, spread)
    scene = mixed(link + noise(rng, link.shape, -35), spans, radar)
    if "phase noise" in name:
        return replace(scene, samples=scene.samples * oscillator(rng, length, 0.6))
    return scene


def mismatched(choose: Choices, samples: Samples) -> Samples:
    """Each antenna after the first with a gain, a phase and a delay of its own."""
    out = samples.copy()
    for row in range(1, len(out)):
        channel = choose.about(f"antenna {row}")
        gain = amplitude(channel.uniform("gain_db", -20, 20)) * 1j ** channel.uniform("phase", 0, 4)
        out[row] = gain * np.roll(out[row], channel.integer("delay", -3, 3))
    return out


def _any_radar(choose: Choices, length: int, antennas: int, spread: float) -> tuple[Samples, str]:
    rng, name = choose.settings, choose.pick("kind", (*list(RADARS)[:3], "deployed", "deployed"))
    if name == "deployed":
        waveform, options, drawn = drawn_radar(rng, length)
        options |= {"antennas": antennas, "delay_spread": spread}
        return coexist.render_radar(waveform, RATE, length, **options), drawn
    level_db, offset = choose.uniform("level_db", 5, 45), choose.uniform("offset", -6e6, 6e6)
    options = {"pulse_power_db": level_db, "freq_offset": offset}
    return named_radar(rng, name, length, antennas, spread, **options), ""


def random_scene(rng: np.random.Generator, length: int, frames: Sequence[Samples]) -> Scene:
    """Up to six stations, four uncalibrated antennas, and three radars with beams and clutter."""
    choose = Choices(rng)
    antennas, spread = choose.pick("antennas", (2, 2, 2, 3, 4)), choose.uniform("spread", 0, 2)
    range_db = choose.uniform("range_db", 0, 10)
    stations = [
        paths(choose.settings, antennas, spread) * amplitude(range_db * choose.rng.uniform(-1, 1))
        for _ in range(choose.integer("stations", 1, 6))
    ]
    gaps = 320, round(choose.log_uniform("longest_gap", 500, 10_000))
    link, spans = traffic(choose.rng, length, frames, stations, gaps)
    link += noise(choose.rng, link.shape, -choose.uniform("snr_db", 12, 40))
    radars, words = zip(
        *(
            _any_radar(choose.about(f"radar {number}"), length, antennas, spread)
            for number in range(choose.pick("radars", (1, 1, 2, 3)))
        ),
        strict=True,
    )
    scene = mixed(link, spans, np.sum(radars, axis=0))
    samples = mismatched(choose, scene.samples)
    return replace(scene, samples=samples, drawn="\n".join(filter(None, [str(choose), *words])))


def radar_free(rng: np.random.Generator, kind: str, length: int) -> Samples:
    """One of the `LINKS` at two to four antennas. Bursts of one level share their paths."""
    choose = Choices(rng)
    air = LINKS[kind].traffic(choose, length)
    antennas, spread = choose.pick("antennas", (2, 2, 3, 4)), choose.uniform("spread", 0, 2)
    samples, done = np.zeros((antennas, 2 * length), np.complex64), 0
    stations: dict[int, Samples] = {}
    for burst in sorted(air.bursts, key=lambda burst: burst.begin):
        station = round(5 * math.log10(burst.power + 1e-30))
        if station not in stations:
            stations[station] = paths(choose.rng, antennas, spread)
        if (begin := max(burst.begin - 30, done)) < (done := max(done, burst.end)):
            heard = through(air.samples[begin:done], stations[station])[:, 16 * (spread > 0) :]
            samples[:, begin : begin + heard.shape[1]] += heard
    noise_db = -choose.uniform("snr_db", *air.snrs_db)
    samples = samples[:, :length] + noise(choose.rng, (antennas, length), noise_db)
    if LINKS[kind].settling:
        samples = np.array([settle(choose.about("agc"), air, row, noise_db) for row in samples])
    return mismatched(choose, samples.astype(np.complex64))
