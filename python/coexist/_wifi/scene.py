# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi traffic as a radio receives it: simulated, or cut from a recording."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._model.arrays import ComplexArray, complex_normal
from .._model.multipath import rayleigh_paths
from .mac import aggregate, data_frame
from .rates import LEGACY_RATES, Rate
from .transmitter import OVERSAMPLING, transmit

GAPS = (600, 1200)
# Samples on each side of a transmission, which hold the filter's and the channel's response.
_MARGIN = 40


@dataclass(frozen=True)
class RadioPath:
    """What lies between a station and the receiver, in samples at the channel's width.

    Attributes:
        offset: Of the carrier, in cycles per sample.
        clock_error: The share by which the transmitter's clock is fast.
        delay_spread: The rms of an exponential profile of Rayleigh paths. Each transmission draws
            its own, and they are scaled to keep its power.
    """

    level_db: float = 0.0
    offset: float = 0.0
    clock_error: float = 0.0
    delay_spread: float = 0.0

    def received(self, rng: np.random.Generator, sent: ComplexArray) -> ComplexArray:
        """An oversampled transmission, filtered and decimated at a random time and phase."""
        # Slow to import.
        from scipy.ndimage import map_coordinates
        from scipy.signal import oaconvolve, resample_poly

        fine = np.pad(sent, _MARGIN * OVERSAMPLING)
        if spread := self.delay_spread * OVERSAMPLING:
            fine = oaconvolve(fine, rayleigh_paths(rng, spread))
            fine *= np.linalg.norm(sent) / np.linalg.norm(fine)
        if self.clock_error:
            fine = map_coordinates(fine, [np.arange(0, len(fine) - 1, 1 + self.clock_error)])
        fine = fine[rng.integers(OVERSAMPLING) :]
        turns = rng.random() + self.offset / OVERSAMPLING * np.arange(len(fine))
        fine = fine * np.exp(2j * np.pi * turns) * 10 ** (self.level_db / 20)
        return resample_poly(fine, 1, OVERSAMPLING)


@dataclass(frozen=True)
class WifiScene:
    """Samples, and the MAC frames in them with their checksums."""

    samples: ComplexArray
    frames: list[bytes]


def spaced(
    rng: np.random.Generator,
    bursts: Iterable[ComplexArray],
    snr_db: float,
    gaps: tuple[int, int] = GAPS,
) -> ComplexArray:
    """Bursts with a random gap before each, in noise that lies `snr_db` under unit power."""
    parts = [part for burst in bursts for part in (np.zeros(rng.integers(*gaps)), burst)]
    samples = np.concatenate(parts)
    noise = complex_normal(rng, len(samples)) * 10 ** (-snr_db / 20)
    return (samples + noise).astype(np.complex64)


def wifi_scene(
    rng: np.random.Generator,
    count: int,
    rates: Sequence[Rate] = LEGACY_RATES,
    *,
    length: int = 1000,
    snr_db: float = 35.0,
    paths: Sequence[RadioPath] = (RadioPath(),),
    gaps: tuple[int, int] = GAPS,
    joined: int = 0,
    first: int = 0,
) -> WifiScene:
    """So many transmissions, numbered from `first`, which take the rates and the paths in turn.

    Each holds a frame of `length` bytes, or at a rate of 802.11n an aggregate of `joined` of them.
    """
    frames: list[bytes] = []
    bursts = []
    for number in range(first, first + count):
        rate = rates[number % len(rates)]
        aggregated, each = rate.ht and joined > 0, max(joined * rate.ht, 1)
        frames += [data_frame(rng, length, number * each + i) for i in range(each)]
        payload = aggregate(frames[-each:]) if aggregated else frames[-1]
        sent = transmit(payload, rate, state=int(rng.integers(1, 128)), aggregated=aggregated)
        bursts.append(paths[number % len(paths)].received(rng, sent))
    return WifiScene(spaced(rng, bursts, snr_db, gaps), frames)


def cut_bursts(samples: ComplexArray) -> list[ComplexArray]:
    """The bursts of a recording with little noise, each scaled to unit power."""
    power = np.convolve(abs(samples) ** 2, np.full(4, 0.25), "same")
    edges = np.flatnonzero(np.diff(power > power.mean() / 500, prepend=False, append=False))
    bursts = [samples[begin:end] for begin, end in edges.reshape(-1, 2) if end - begin > 400]
    return [burst / np.mean(abs(burst) ** 2) ** 0.5 for burst in bursts]
