# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations that share a channel, near and far, and some much busier than others."""

import numpy as np

from .air import Air, Station
from .choices import Choices


class Crowd:
    """The ranges are those of `Air.station`.

    `ppm` bounds each oscillator's error, and the receiver's unless that is given as `shared_ppm`.
    """

    def __init__(
        self,
        choose: Choices,
        air: Air,
        count: int,
        ppm: float,
        back_offs_db: tuple[float, float],
        delay_spreads: tuple[float, float],
        shared_ppm: float | None = None,
    ) -> None:
        self._rng, settings = choose.rng, choose.settings
        range_db = choose.uniform("level_range_db", 0, 35)
        levels_db = range_db * settings.uniform(-0.5, 0.5, count)
        if shared_ppm is None:
            shared_ppm = settings.uniform(-ppm, ppm)
        errors = shared_ppm + settings.uniform(-ppm, ppm, count)
        self.stations: list[Station] = [
            air.station(f"station {index}", level_db, error, back_offs_db, delay_spreads)
            for index, (level_db, error) in enumerate(zip(levels_db, errors, strict=True))
        ]
        self._shares = settings.dirichlet(np.full(count, choose.log_uniform("evenness", 0.3, 5)))

    def next_sender(self) -> int:
        return int(self._rng.choice(len(self.stations), p=self._shares))
