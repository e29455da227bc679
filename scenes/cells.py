# SPDX-License-Identifier: GPL-3.0-or-later
"""What LTE and NR share: a cell's air, its base station, and a scheduler."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .air import Air, Station
from .choices import Choices

# Carriers in a resource block.
BLOCK = 12


def cell_air(choose: Choices, length: int, spacing: float, fft_len: int, cp_len: int) -> Air:
    """The `spacing` of the carriers is in hertz."""
    rate, carrier = spacing * fft_len, choose.log_uniform("carrier", 0.7e9, 3.8e9)
    fast = choose.chance(0.3)
    return Air(choose, length, rate, carrier, fft_len, cp_len, snrs_db=(5, 38), oversampled=fast)


def clock_ppm(choose: Choices) -> float:
    """The network is on frequency, so this is the receiver's error, which all stations share."""
    return choose.pick("most_ppm", (0.05, 2, 2, 20)) * choose.settings.uniform(-1, 1)


def base_station(air: Air, name: str, level_db: float, ppm: float) -> Station:
    return air.station(name, level_db, ppm, (4, 14), (20e-9 * air.rate, air.cp_len / 4))


def grants(rng: np.random.Generator, blocks: int, most: int, users: int) -> Iterator[slice]:
    """The carriers of up to so many users, each with up to `most` blocks, and none shared."""
    edges = np.sort(rng.choice(np.arange(1, blocks), min(users, blocks) - 1, replace=False))
    for low, high in zip([0, *edges], [*edges, blocks], strict=True):
        width = min(round((2 * most) ** rng.random()), most, high - low)
        first = rng.integers(low, high - width + 1)
        yield slice(BLOCK * first, BLOCK * (first + width))


def activity(choose: Choices, load: float, count: int) -> NDArray[np.bool_]:
    """Which of so many intervals carry data. Traffic comes in runs."""
    run = choose.pick("run", (1, 1, 4, 16))
    return (choose.rng.random(count // run + 1) < load).repeat(run)[:count]
