# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet links that follow no standard, with numerologies and preambles of their own."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .air import Air
from .choices import Choices
from .crowd import Crowd
from .signals import FINE, Samples, amplitude, phasors
from .symbols import constellation, modulate, random_points

_FFT_LENGTHS = 32, 48, 64, 72, 96, 128, 200, 256, 320, 512, 600, 1024, 1536, 2048, 3000, 4096
_TEXT = np.frombuffer(b"etaoin shrdlu etaoin cmfwyp, 0123456789.\n", np.uint8)


def _air(choose: Choices, length: int, fft_len: int, cp_len: int) -> Air:
    rate = choose.log_uniform("rate", 0.5e6, 40e6)
    carrier = min(choose.log_uniform("carrier", 0.4e9, 6e9), 600 * rate)
    fast = choose.chance(0.35)
    return Air(choose, length, rate, carrier, fft_len, cp_len, snrs_db=(8, 40), oversampled=fast)


def _preamble(choose: Choices, used: int) -> Samples:
    """Symbols that repeat within themselves, for timing, then full ones, for the channel."""
    if choose.pick("preamble", ("random", "random", "chirp")) == "chirp":
        row = phasors(np.arange(used) ** 2 / (2 * used))
    else:
        row = random_points(choose.rng, choose.pick("preamble_bits", (1, 2)), used)
    comb = choose.pick("comb", (1, 2, 4, 8))
    carriers = np.arange(used) - used // 2
    timing = row * comb**0.5 * ((carriers + (carriers >= 0)) % comb == 0)
    rows = [timing] * choose.integer("timing_symbols", 1, 3)
    rows += [row[::-1]] * choose.integer("training_symbols", 0, 2)
    boost = amplitude(choose.pick("preamble_boost_db", (0, 0, 3)))
    return (boost * np.array(rows)).astype(np.complex64)


def _any_format(choose: Choices, length: int) -> tuple[Air, Callable[[], Samples]]:
    """The air, and what makes each packet's carriers."""
    fft_len = choose.pick("fft_len", _FFT_LENGTHS)
    cp_len = fft_len // choose.pick("prefix_divisor", (4, 4, 8, 8, 16, 32))
    used = 2 * round(fft_len * choose.uniform("occupied", 0.35, 0.9) / 2)
    preamble, rng = _preamble(choose, used), choose.rng
    bits = choose.pick("bits", (1, 2, 2, 4, 6))
    pilots = slice(1, None, choose.pick("pilot_spacing", (4, 8, 14, used)))
    most = round(choose.log_uniform("most_symbols", 2, max(60_000 / fft_len, 20)))
    least = choose.pick("least_symbols", (1, most))

    def packet() -> Samples:
        data = random_points(rng, bits, int(rng.integers(least, most + 1)), used)
        data[:, pilots] = np.where(preamble[0, pilots].real < 0, -1, 1)
        return np.concatenate([preamble, data])

    return _air(choose, length, fft_len, cp_len), packet


def _send(
    choose: Choices, air: Air, packet: Callable[[], Samples], stations: int, timing: str
) -> Air:
    """The `timing` is "random", a "fixed gap", or "slots" on a clock."""
    back_offs_db = choose.pick("back_offs_db", ((8, 20), (3, 10), (-6, 3)))
    spreads = 0.05, max(air.cp_len / 4, 0.2)
    crowd = Crowd(choose, air, stations, choose.pick("ppm", (1, 5, 20)), back_offs_db, spreads)
    symbol, rng = air.fft_len + air.cp_len, choose.rng
    gap = choose.log_uniform("gap", 200, max(60_000, 20 * symbol))
    slot, now = 0.0, rng.uniform(-symbol, gap)
    while now < air.duration:
        fine = modulate(packet(), air.fft_len, [air.cp_len])
        air.send(crowd.stations[crowd.next_sender()], now, fine)
        span = len(fine) / FINE
        if timing == "slots":
            slot = slot or span + gap
            now += slot * np.ceil(span / slot)
        else:
            now += span + (gap if timing == "fixed gap" else symbol + rng.exponential(gap))
    return air


def network(choose: Choices, length: int) -> Air:
    air, packet = _any_format(choose, length)
    timing = choose.pick("timing", ("random", "random", "fixed gap", "slots"))
    return _send(choose, air, packet, choose.integer("stations", 1, 8), timing)


def beacon(choose: Choices, length: int) -> Air:
    """One station sends on a clock, and its packets differ in one symbol at most."""
    air, packet = _any_format(choose, length)
    same, counter = packet(), choose.pick("counter", (False, True))

    def repeated() -> Samples:
        return np.concatenate([same[:-1], packet()[-1:]]) if counter else same

    return _send(choose, air, repeated, 1, "slots")


def _payload(rng: np.random.Generator, content: str, count: int) -> NDArray[np.uint8]:
    payload = rng.integers(256, size=count, dtype=np.uint8)
    if content == "text":
        return _TEXT[payload % len(_TEXT)]
    if content == "ramp":
        return np.arange(count).astype(np.uint8)
    if content == "zero-padded":
        payload[rng.integers(count) :] = 0
    return payload


def unscrambled(choose: Choices, length: int) -> Air:
    """Laid out as ``digital.ofdm_tx`` does by default. Runs of equal bits make sharp peaks."""
    fft_len, rng = choose.pick("fft_len", (64, 64, 64, 128)), choose.rng
    air = _air(choose, length, fft_len, fft_len // 4)
    bits, size = choose.pick("bits", (1, 2)), round(choose.log_uniform("bytes", 10, 1500))
    content = choose.pick("content", ("random", "text", "ramp", "zero-padded"))
    sync = random_points(rng, 1, 2, 52)
    carriers = np.r_[-26:0, 1:27]
    sync[0] *= 2**0.5 * (carriers % 2)
    is_pilot, numbers = np.isin(abs(carriers), (7, 21)), itertools.count()

    def packet() -> Samples:
        # The length, the packet's number and a check, padded with zeros.
        header = size + 4 | next(numbers) % 4096 << 12 | int(rng.integers(256)) << 24
        payload = np.r_[_payload(rng, content, size), rng.integers(256, size=4, dtype=np.uint8)]
        indices = np.unpackbits(payload).reshape(-1, bits) @ (1 << np.arange(bits))
        points = np.r_[constellation(1)[header >> np.arange(48) & 1], constellation(bits)[indices]]
        rows = np.zeros((-(-len(points) // 48), 52), np.complex64)
        rows[:, ~is_pilot] = np.pad(points, (0, -len(points) % 48)).reshape(-1, 48)
        rows[:, is_pilot] = 1, 1, 1, -1
        return np.concatenate([sync, rows])

    timing = choose.pick("timing", ("random", "fixed gap"))
    return _send(choose, air, packet, choose.integer("stations", 1, 2), timing)
