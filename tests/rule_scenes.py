# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes by name and seed, for the tests of the raw canceller's rules."""

from functools import partial

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES, ImperfectRadar, random_radar
from gnuradio.coexist._scenes.packets import PACKET_RADARS, packet_scene, transmit

import scenes

LENGTH, RATE = 400_000, 20e6


def _repetitive(rng, count):
    """The stock transmitter's packets, with bytes that make each symbol a peak."""
    size = rng.integers(20, 300)
    payloads = [bytes(size), bytes(range(96)), b"ping " * 20, rng.bytes(size // 2) + bytes(size)]
    packets = transmit(
        [payloads[rng.integers(4)]] * 8, fft_len=64, cp_len=16, bps_payload=int(rng.integers(1, 3))
    )
    sent = np.concatenate([np.pad(packet, (rng.integers(100, 900), 0)) for packet in packets])
    return np.resize(sent, count) + 10 ** rng.uniform(-2, -1) * complex_normal(rng, count)


def _keyed(rng, count):
    """Bursts on one carrier, as NB-IoT's uplink sends them."""
    symbol, side = rng.integers(20, 60), rng.choice([2, 4])
    keyed = np.exp(2j * np.pi * rng.integers(side, size=count // symbol + 1) / side).repeat(symbol)
    sending = np.arange(count) % 20_000 > rng.integers(14_000, 19_000)
    return keyed[:count] * sending + 0.01 * complex_normal(rng, count)


def _glitching(rng, count):
    """Packets under a settling gain, each with a switching transient just ahead of it."""
    gains = np.zeros(count + 5000)
    for start in range(500, count, 3000):
        gains[start + 24 :][: rng.integers(600, 2000)] = gains[start:][: rng.integers(2, 9)] = 1
        gains[start:][: rng.integers(60, 120)] *= 10 ** rng.uniform(0.3, 1.3)
    return gains[:count] * complex_normal(rng, count) + 0.02 * complex_normal(rng, count)


def _cluttered_group(rng, count):
    radar = random_radar(rng)
    while len(radar.group) < 3 or not radar.scatterers:
        radar = random_radar(rng)
    return radar.samples(rng, RATE, count)


def _echoed(rng, count):
    """A preset with a strong echo."""
    name = rng.choice(["fcc-3", "fcc-4", "etsi-4", "cbrs-p0n-2", "cbrs-p0n-2", "cbrs-q3n-3"])
    seed, pri = int(rng.integers(2**32)), rng.uniform(5000, 9000) / RATE
    return coexist.render_radar(
        coexist.radar_waveform(name, seed, pri=pri, burst_gap=0),
        RATE,
        count,
        pulse_power_db=25,
        freq_offset=rng.uniform(-4e6, 4e6),
        delays=[0, rng.uniform(20, 400)],
        gains=[1, 0.4 * np.exp(2j * np.pi * rng.random())],
        random_phase=True,
        seed=seed,
    )


def _faint(rng, count):
    """Near the link's level."""
    width, sweep = 10 ** rng.uniform(-5.3, -4), rng.choice([0, rng.uniform(1e6, 8e6)])
    radar = ImperfectRadar(width, rng.uniform(250e-6, 500e-6), rng.uniform(-2, 12), sweep, 1e6)
    return radar.samples(rng, RATE, count)


def _sporadic(rng, count):
    """Phase codes and tones that never repeat."""
    pulses = np.zeros(count, complex)
    for start in range(2000, count - 3000, 5000):
        size = int(10 ** rng.uniform(0.5, 2.7))
        turns = rng.random(size) if rng.random() < 0.5 else rng.random() * np.arange(size)
        pulses[start + rng.integers(2000) :][:size] = 18 * np.exp(2j * np.pi * turns)
    return pulses


def _imperfect(name, rng, count):
    scene = IMPERFECT_SCENES[name]
    return sum(radar.samples(rng, scene.rate, count) for radar in scene.radars)


LINKS = {
    **scenes.LINKS,
    "noise": complex_normal,
    "stock": lambda rng, count: packet_scene(rng.integers(2**32), packets=count // 1200).samples,
    "repetitive": _repetitive,
    "keyed": _keyed,
    "glitching": _glitching,
}
RADARS = {
    **{name: partial(_imperfect, name) for name in IMPERFECT_SCENES},
    "mixture": lambda rng, count: random_radar(rng).samples(rng, RATE, count),
    "random": lambda rng, count: scenes.random_radars(rng, count).samples,
    "dense": lambda rng, count: PACKET_RADARS[rng.integers(2)].samples(rng, count),
    "cluttered group": _cluttered_group,
    "echoed": _echoed,
    "faint": _faint,
    "sporadic": _sporadic,
}


def draw(kinds, name, seed, length=LENGTH):
    samples = kinds[name](scenes.generator(name, seed), length)
    return samples[:length].astype(np.complex64)
