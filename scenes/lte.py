# SPDX-License-Identifier: GPL-3.0-or-later
"""LTE as it lies on the grid of 3GPP TS 36.211. The contents are random, and do not decode."""

import numpy as np
import scipy.fft

from .air import Air, Station
from .cells import BLOCK, activity, base_station, cell_air, clock_ppm, grants
from .choices import Choices
from .crowd import Crowd
from .signals import Samples, amplitude
from .symbols import modulate, random_points, zadoff_chu

# Resource blocks and the FFT's length. Software radios often run at three quarters of the usual.
_BANDS = (
    (6, 128), (15, 256), (25, 384), (25, 512), (50, 768), (50, 1024), (75, 1536), (100, 1536),
    (100, 2048),
)  # fmt: skip
# Downlink, special and uplink subframes.
_PATTERNS = "DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUDDDDDDD"


class _Cell:
    """The numerology, and where the recording lies in the frames."""

    def __init__(self, choose: Choices, length: int) -> None:
        self.blocks, size = choose.pick("blocks_and_fft", _BANDS)
        extended = choose.chance(0.1)
        self.prefixes = [size // 4] * 6 if extended else [size * 10 // 128] + [size * 9 // 128] * 6
        self.air = cell_air(choose, length, 15e3, size, self.prefixes[-1])
        self.ppm, self.slot, self.width = clock_ppm(choose), len(self.prefixes), BLOCK * self.blocks
        self.subframe, self.first = 15 * size, choose.integer("first_subframe", 0, 39)
        self.count = self.air.duration // self.subframe + 3
        self.start = -choose.rng.uniform(0, self.subframe)

    def time(self, index: int) -> float:
        return self.start + index * self.subframe / (1 + 1e-6 * self.ppm)

    def centre(self, count: int) -> slice:
        return slice((self.width - count) // 2, (self.width + count) // 2)


def _add_data(choose: Choices, cell: _Cell, grid: Samples, light: bool) -> None:
    """Shared channels, and the control region whose groups of four carriers announce them."""
    load = choose.log_uniform("load", 0.02, 0.7) if light else choose.uniform("load", 0.6, 1.1)
    most = choose.integer("most_blocks", 1, 6) if light else cell.blocks
    full = not light and choose.pick("full_buffer", (False, True))
    control, rng = choose.integer("control_symbols", 1, 3), choose.rng
    always = rng.permutation(cell.width // 4)[:7]
    for subframe, busy in zip(grid, activity(choose, load, cell.count), strict=True):
        users = int(rng.integers(1, 3 if light else 7)) if busy else 0
        groups = rng.random((control, cell.width // 4)) < 18 * users / (control * cell.width / 4)
        groups[0, always] = True
        subframe[:control] = random_points(rng, 2, control, cell.width) * groups.repeat(4, axis=1)
        if busy:
            for carriers in [slice(None)] if full else grants(rng, cell.blocks, most, users):
                data = subframe[control:, carriers]
                data[:] = random_points(rng, rng.choice([2, 4, 6, 8]), *data.shape)


def _downlink_grid(choose: Choices, cell: _Cell, light: bool, pattern: str) -> Samples:
    rng, slot, paired = choose.rng, cell.slot, "U" not in pattern
    grid = np.zeros((cell.count, 2 * slot, cell.width), np.complex64)
    _add_data(choose, cell, grid, light)
    identity, ports = choose.integer("cell_id", 0, 503), choose.pick("ports", (1, 2))
    boost = amplitude(choose.pick("reference_boost_db", (0, 0, 3, 6)))
    references = boost * random_points(rng, 2, 10, 4, ports, cell.width // 6)
    secondary, broadcast = random_points(rng, 1, 2, 62), random_points(rng, 2, 4, 4, 72)
    primary = np.delete(zadoff_chu((25, 29, 34)[identity % 3], 63, 63), 31)
    special = choose.pick("special_symbols", (3, 9, 10)) if not paired else 0
    for number, subframe in enumerate(grid, cell.first):
        if number % 10 == 0:
            subframe[slot : slot + 4, cell.centre(72)] = broadcast[number // 10 % 4]
        if number % 5 == 0:
            subframe[slot - 2 if paired else -1, cell.centre(62)] = secondary[number // 5 % 2]
        if number % 5 == (0 if paired else 1):
            subframe[slot - 1 if paired else 2, cell.centre(62)] = primary
        for place, symbol in enumerate((0, slot - 3, slot, 2 * slot - 3)):
            for port, values in enumerate(references[number % 10, place]):
                subframe[symbol, (identity + 3 * (place + port)) % 6 :: 6] = values
        subframe[{"D": 2 * slot, "S": special, "U": 0}[pattern[number % 10]] :] = 0
    return grid.reshape(-1, cell.width)


def _send_downlink(
    choose: Choices, cell: _Cell, name: str, level_db: float, light: bool, pattern: str = "D" * 10
) -> None:
    grid = _downlink_grid(choose.about(name), cell, light, pattern)
    fine = modulate(grid, cell.air.fft_len, cell.prefixes)
    cell.air.send(base_station(cell.air, name, level_db, cell.ppm), cell.start, fine)


def _reference(root: int, count: int) -> Samples:
    """A Zadoff-Chu sequence of the greatest prime length that fits, extended."""
    period = count - 1 | 1
    while any(period % divisor == 0 for divisor in range(3, int(period**0.5) + 1, 2)):
        period -= 2
    return zadoff_chu(min(max(round(period * root / 31), 1), period - 1), period, count)


def _uplink_subframe(rng: np.random.Generator, cell: _Cell, root: int, carriers: slice) -> Samples:
    """Data spread by a transform, around one reference symbol in each slot."""
    grid = np.zeros((2 * cell.slot, cell.width), np.complex64)
    data = grid[:, carriers]
    data[:] = scipy.fft.fft(random_points(rng, rng.choice([2, 4, 6]), *data.shape), norm="ortho")
    data[cell.slot - 4 :: cell.slot] = _reference(root, data.shape[1])
    return grid


def _control_subframe(rng: np.random.Generator, cell: _Cell, root: int) -> Samples:
    """One block, which hops from one edge of the band to the other."""
    grid = np.zeros((2, cell.slot, cell.width), np.complex64)
    shifts = np.exp(2j * np.pi * rng.integers(12, size=(2, cell.slot, 1)) * np.arange(BLOCK) / 12)
    grid[0, :, :BLOCK], grid[1, :, -BLOCK:] = _reference(root, BLOCK) * shifts
    return grid.reshape(-1, cell.width)


def _random_access(rng: np.random.Generator, cell: _Cell) -> Samples:
    """Format 0: one long symbol on six blocks, with carriers twelve times as close."""
    grid = np.zeros((1, 12 * cell.width), np.complex64)
    grid[0, 13:852] = scipy.fft.fft(zadoff_chu(int(rng.integers(1, 839)), 839, 839), norm="ortho")
    return modulate(grid, 12 * cell.air.fft_len, [cell.air.fft_len * 99 // 64], centre="used")


def _send_uplink(choose: Choices, cell: _Cell, pattern: str = "U" * 10) -> None:
    air, rng = cell.air, choose.rng
    count, spreads = choose.integer("handsets", 1, 8), (20e-9 * air.rate, air.cp_len / 4)
    crowd = Crowd(choose, air, count, 0.1, (1, 10), spreads, cell.ppm)
    root, most = choose.integer("root", 1, 30), round(choose.log_uniform("most", 1, cell.blocks))
    load, control = choose.log_uniform("load", 0.03, 1), choose.uniform("control_load", 0, 0.4)
    period = choose.pick("sounding_period", (0, 2, 5, 10, 20, 40))
    sounded = BLOCK * choose.integer("sounded_blocks", 4, cell.blocks)
    sounding = np.zeros((1, cell.width), np.complex64)
    sounding[0, cell.centre(sounded)][::2] = 2**0.5 * _reference(root, sounded // 2)

    def send(station: Station, time: float, grid: Samples) -> None:
        prefixes = cell.prefixes[-len(grid) :]
        air.send(station, time, modulate(grid, air.fft_len, prefixes, centre="between"))

    for index, busy in enumerate(activity(choose, load, cell.count)):
        number, time = cell.first + index, cell.time(index)
        if pattern[number % 10] != "U":
            continue
        users = grants(rng, cell.blocks, most, int(rng.integers(1, 3))) if busy else ()
        grids = [_uplink_subframe(rng, cell, root, carriers) for carriers in users]
        if rng.random() < control:
            grids.append(_control_subframe(rng, cell, root))
        if period and number % period == 2 % period:
            send(crowd.stations[0], cell.time(index + 1) - air.fft_len - air.cp_len, sounding)
            for grid in grids:
                grid[-1] = 0
        for grid in grids:
            send(crowd.stations[crowd.next_sender()], time, grid)
        if number % 10 == 2 and rng.random() < 0.1:
            air.send(crowd.stations[crowd.next_sender()], time, _random_access(rng, cell))


def downlink(choose: Choices, length: int, light: bool = False) -> Air:
    """A cell in paired spectrum, at times with a lightly loaded neighbour."""
    cell = _Cell(choose, length)
    _send_downlink(choose, cell, "cell", 0.0, light)
    if choose.chance(0.25):
        cell.start = -choose.rng.uniform(0, cell.subframe)
        _send_downlink(choose, cell, "neighbour", choose.settings.uniform(-20, -3), True)
    return cell.air


def uplink(choose: Choices, length: int) -> Air:
    """Handsets' data, control, sounding and random access."""
    cell = _Cell(choose, length)
    _send_uplink(choose, cell)
    return cell.air


def time_division(choose: Choices, length: int) -> Air:
    """A cell and its handsets in turn, and either may be the nearer."""
    cell, pattern = _Cell(choose, length), choose.pick("pattern", _PATTERNS)
    _send_downlink(choose, cell, "cell", 0.0, choose.pick("light", (False, True)), pattern)
    if choose.chance(0.7):
        _send_uplink(choose, cell, pattern)
    return cell.air
