# SPDX-License-Identifier: GPL-3.0-or-later
"""A broadcast that never stops, laid out like DVB-T or like DAB."""

from dataclasses import replace

import numpy as np

from .air import Air
from .choices import Choices
from .signals import FINE, Samples, amplitude, phasors
from .symbols import modulate, random_points


def _television(choose: Choices, count: int, fft_len: int) -> Samples:
    """Boosted pilots: some fixed, and on every twelfth carrier others that move on by three."""
    rng, used = choose.rng, fft_len * 1704 // 2048 + 1
    grid = random_points(rng, choose.pick("bits", (2, 4, 6, 8)), count, used)
    pilots, fixed = 4 / 3 * random_points(rng, 1, used), rng.permutation(used)[: used // 38]
    for row in range(4):
        grid[row::4, 3 * row :: 12] = pilots[3 * row :: 12]
    grid[:, fixed] = pilots[fixed]
    return grid


def _radio(choose: Choices, count: int, fft_len: int) -> Samples:
    """Each frame starts with a silent symbol and a reference for the phase."""
    rng, used = choose.rng, fft_len * 3 // 4
    grid = random_points(rng, 2, count, used)
    grid[1::2] *= phasors(np.array([1 / 8]))
    first = choose.integer("frame_start", 0, 76)
    grid[first::77], grid[first + 1 :: 77] = 0, random_points(rng, 2, used)
    return grid


def multiplex(choose: Choices, length: int) -> Air:
    """At times a second transmitter of the network arrives too, within the prefix."""
    if choose.pick("service", ("television", "television", "radio")) == "television":
        fft_len, rate, fill = (
            choose.pick("fft_len", (1024, 2048, 4096, 8192)),
            64e6 / 7,
            _television,
        )
        cp_len = fft_len // choose.pick("prefix_divisor", (4, 8, 16, 32))
    else:
        fft_len, rate, fill = choose.pick("fft_len", (256, 512, 1024, 2048)), 2.048e6, _radio
        cp_len = fft_len * 63 // 256
    carrier, fast = choose.uniform("carrier", 170e6, 700e6), choose.chance(0.35)
    air = Air(choose, length, rate, carrier, fft_len, cp_len, snrs_db=(5, 35), oversampled=fast)
    station = air.station("mast", 0.0, choose.uniform("ppm", -50, 50), (5, 12), (0.2, cp_len / 6))
    if choose.chance(0.4):
        delay = FINE * choose.integer("second_mast_delay", 1, cp_len)
        gain = amplitude(choose.uniform("second_mast_db", -15, 0))
        taps = np.pad(station.taps, (0, delay)) + gain * np.pad(station.taps, (delay, 0))
        station = replace(station, taps=taps)
    grid = fill(choose, air.duration // (fft_len + cp_len) + 4, fft_len)
    fine = modulate(grid, fft_len, [cp_len], centre="used" if fill is _television else "null")
    air.send(station, -choose.rng.uniform(cp_len, fft_len), fine)
    return air
