# SPDX-License-Identifier: GPL-3.0-or-later
"""An NR downlink on the grid of 3GPP TS 38.211. The contents are random, and do not decode."""

import numpy as np

from .air import Air
from .cells import BLOCK, activity, base_station, cell_air, clock_ppm, grants
from .choices import Choices
from .signals import Samples, amplitude
from .symbols import modulate, random_points

# The carriers' spacing over 15 kHz, resource blocks, and the FFT's length.
_BANDS = (
    (1, 25, 512), (1, 52, 768), (1, 52, 1024), (1, 106, 1536), (2, 24, 512), (2, 51, 768),
    (2, 51, 1024), (2, 106, 1536), (2, 106, 2048), (2, 273, 4096), (4, 24, 512), (4, 51, 1024),
)  # fmt: skip
_SYMBOLS = 14
_SYNC_CARRIERS = 240


def _add_data(choose: Choices, slots: Samples, load: float) -> None:
    """Whole slots and mini-slots, each on a beam of its own and behind a control symbol."""
    rng, blocks = choose.rng, slots.shape[2] // BLOCK
    most = round(choose.log_uniform("most_blocks", 2, 2 * blocks))
    mini, beams_db = choose.pick("mini_slots", (0, 0.3, 1)), choose.uniform("beams_db", 0, 9)
    for index in np.flatnonzero(activity(choose, load, len(slots))):
        for carriers in grants(rng, blocks, most, int(rng.integers(1, 4))):
            count = int(rng.choice([2, 4, 7])) if rng.random() < mini else _SYMBOLS - 1
            first = rng.integers(1, _SYMBOLS - count + 1)
            gain = amplitude(rng.uniform(-beams_db, beams_db))
            data = slots[index, first : first + count, carriers]
            data[:] = gain * random_points(rng, rng.choice([2, 4, 6, 8]), *data.shape)
            # The reference symbol takes every other carrier, at twice the power.
            data[0] = gain * 2**0.5 * random_points(rng, 2, data.shape[1])
            data[0, 1::2] = 0
            control = slots[index, 0, BLOCK * rng.integers(blocks - 5) :]
            control = control[: 6 * BLOCK << rng.integers(3)]
            control[:] = gain * random_points(rng, 2, len(control))


def _add_sync(choose: Choices, slots: Samples, per_ms: int) -> None:
    """A burst of blocks of four symbols, two to a slot, and one for each beam."""
    rng, period = choose.rng, per_ms * choose.pick("sync_period_ms", (5, 10, 20, 20, 20))
    block = random_points(rng, 2, 4, _SYNC_CARRIERS)
    block[0], block[2, 48:192] = 0, 0
    block[::2, 56:183] = random_points(rng, 1, 2, 127)
    low = choose.integer("sync_carrier", 0, slots.shape[2] - _SYNC_CARRIERS)
    # Within the first 10 ms, so that a short recording of an idle cell holds more than noise.
    first = 5 * choose.integer("sync_place", 0, min(period // 5, 2 * per_ms) - 1)
    for beam in range(choose.pick("beams", (1, 2, 4, 8))):
        gain = amplitude(rng.uniform(-15, 3) if beam else 0)
        rows = slots[first + beam // 2 :: period, 2 + 6 * (beam % 2) :][:, :4]
        rows[:, :, low : low + _SYNC_CARRIERS] = gain * block


def _add_tracking(choose: Choices, slots: Samples, per_ms: int) -> None:
    """Two lone symbols in each of two slots, on every fourth carrier."""
    period = per_ms * choose.pick("tracking_period_ms", (10, 20, 40))
    for slot in range(2):
        rows = slots[5 + slot :: period, 4:9:4, ::4]
        rows[:] = random_points(choose.rng, 2, *rows.shape[1:])


def downlink(choose: Choices, length: int, idle: bool = False) -> Air:
    """A cell that is `idle` sends its sync blocks and little else."""
    per_ms, blocks, fft_len = choose.pick("spacing_blocks_fft", _BANDS)
    # The first prefix of each half millisecond is longer.
    prefixes = [fft_len * 9 // 128] * (7 * per_ms)
    prefixes[0] += fft_len * per_ms // 128
    air = cell_air(choose, length, 15e3 * per_ms, fft_len, prefixes[-1])
    station = base_station(air, "cell", 0.0, clock_ppm(choose))
    count = per_ms * (int(air.duration / air.rate * 1e3) + 2)
    slots = np.zeros((count, _SYMBOLS, BLOCK * blocks), np.complex64)
    load = choose.pick("load", (0, 0, 0.01)) if idle else choose.log_uniform("load", 0.05, 1)
    _add_data(choose, slots, load)
    if per_ms > 1 and choose.pick("time_division", (False, True, True)):
        slots[3::5, 10:] = slots[4::5] = 0
    if choose.chance(0.5):
        _add_tracking(choose, slots, per_ms)
    _add_sync(choose, slots, per_ms)
    fine = modulate(slots.reshape(-1, BLOCK * blocks), fft_len, prefixes, centre="used")
    air.send(station, -choose.rng.uniform(0, 2 * fft_len), fine)
    return air
