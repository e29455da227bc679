# SPDX-License-Identifier: GPL-3.0-or-later
"""One radar's samples at each of several antennas."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from . import draws
from .arrays import ComplexArray
from .multipath import Antennas
from .pulse_train import FramedSamples
from .radar import Radar, Steering


class AntennaTrain(FramedSamples):
    """What each antenna receives of the samples that `train_of` makes of a radar.

    The direct path has its own multipath to each. Every other echo and scatterer comes from a
    direction of its own, so it has a fixed random phase at each.
    """

    def __init__(
        self, radar: Radar, antennas: Antennas, train_of: Callable[[Radar], FramedSamples]
    ) -> None:
        direct = np.array([echo is radar.direct for echo in radar.echoes], complex)
        self._direct = train_of(replace(radar, steering=Steering(direct, np.zeros(0, complex))))
        self._multipath = antennas.multipath(radar.seed, draws.RADAR_PATHS)
        self._indirect = []
        if len(direct) > 1 or radar.clutter.scatterers:
            echoes = _phases(antennas, len(direct), radar.seed, draws.ECHO_PHASES) * (1 - direct)
            clutter = _phases(antennas, radar.clutter.scatterers, radar.seed, draws.CLUTTER_PHASES)
            steerings = map(Steering, echoes, clutter)
            self._indirect = [train_of(replace(radar, steering=each)) for each in steerings]
        super().__init__(self._direct.frame_len, antennas.rows)

    def _render(self, origin: int) -> ComplexArray:
        memory, lead = self._multipath.memory, self._multipath.lead
        direct = self._direct.samples(origin - memory, memory + self.frame_len + lead)
        frame = self._multipath.filtered(direct)
        for antenna, train in enumerate(self._indirect):
            frame[antenna] += train.samples(origin, self.frame_len)
        return frame.reshape(*self._rows, -1)


def at_antennas(
    radar: Radar, antennas: Antennas, train_of: Callable[[Radar], FramedSamples]
) -> FramedSamples:
    """An `AntennaTrain`, or with no multipath the plain train."""
    if antennas.delay_spread is None:
        return train_of(radar)
    return AntennaTrain(radar, antennas, train_of)


def _phases(antennas: Antennas, count: int, *key: int) -> ComplexArray:
    return np.exp(2j * np.pi * np.array([rng.random(count) for rng in antennas.generators(*key)]))
