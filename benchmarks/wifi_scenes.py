# SPDX-License-Identifier: GPL-3.0-or-later
"""Recorded Wi-Fi frames under the imperfect radars, for wifi.py."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from gnuradio import coexist
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES
from gnuradio.coexist._wifi.scene import cut_bursts, spaced

from recorded_scenes import FOLDER, WIFI_11A

RATE = 20e6
SNR_DB = 35


def recording(name: str) -> np.ndarray:
    return np.fromfile(FOLDER / name, "<i2").astype(np.float32).view(np.complex64)


@cache
def bursts(names: Sequence[str]) -> list[np.ndarray]:
    return [burst for name in names for burst in cut_bursts(recording(name))]


def link(
    rng: np.random.Generator, count: int, names: Sequence[str] = WIFI_11A, **spacing: object
) -> np.ndarray:
    """So many of the recorded frames, each about as often as any other, in a random order."""
    chosen = rng.permutation(np.resize(rng.permutation(len(bursts(names))), count))
    return spaced(rng, (bursts(names)[i] for i in chosen), SNR_DB, **spacing)


def radar(rng: np.random.Generator, name: str, count: int) -> np.ndarray:
    return IMPERFECT_SCENES[name].radars[0].samples(rng, RATE, count)


def receive(samples: np.ndarray, samp_rate: float = RATE, **settings: object) -> list:
    receiver = coexist.WifiReceiver(samp_rate, **settings)
    return receiver.process(samples) + receiver.flush()


def share(frames: Iterable[coexist.WifiFrame], sent: Sequence[bytes]) -> float:
    """Of the frames that were sent, none counted twice."""
    return (Counter(frame.data for frame in frames) & Counter(sent)).total() / len(sent)
