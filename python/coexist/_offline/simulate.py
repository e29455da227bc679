# SPDX-License-Identifier: GPL-3.0-or-later
"""Test recordings: stock OFDM or Wi-Fi packets, and a preset radar over any samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from .. import _gnuradio
from .._model import draws
from .._model.arrays import ComplexArray, complex_normal
from .._model.echoes import make_echoes
from .._model.multipath import Antennas
from .._model.radar_waveform import RadarWaveform
from .._model.waveform_train import waveform_train
from .._wifi.rates import Rate
from .._wifi.scene import RadioPath, wifi_scene

# A recording's level is taken from its first block, so that a pipe will do.
BLOCK_LEN = 1 << 20
_PACKETS_AT_ONCE, _WIFI_AT_ONCE = 200, 20
# Packets with more samples in a symbol come fewer at a time, which bounds the memory.
_USUAL_SYMBOL = 1280
# 802.11n: the bytes that HT-SIG can count, and the payload's samples that L-SIG's length can span.
_MOST_BYTES, _MOST_SAMPLES = 65535, (4095 - 9) // 3 * 80
# The SERVICE field and the tail; and the bytes of the delimiter before each frame of an aggregate.
_EXTRA_BITS, _DELIMITER = 16 + 6, 4
# Oscillators that are 10 ppm apart at 5 GHz.
_WIFI_PATH = RadioPath(offset=50e3 / 20e6, clock_error=10e-6)
# The peaks of OFDM over its RMS, and the overshoot of a filtered pulse, with a margin.
_CREST, _OVERSHOOT = 5.0, 1.4


@dataclass(frozen=True)
class AddedRadar:
    """A radar whose pulses peak `power_db` over the link, `freq_offset` hertz off centre."""

    waveform: RadarWaveform
    power_db: float
    freq_offset: float = 0.0


def link_amplitude(power_db: float, antennas: Antennas, seed: int) -> float:
    """The RMS of a link that stays within full scale under pulses of this relative power."""
    link, radar = _CREST, _OVERSHOOT * 10 ** (power_db / 20)
    if antennas.delay_spread is not None:
        link *= antennas.multipath(seed, draws.LINK_PATHS).peak_gain
        radar *= antennas.multipath(seed, draws.RADAR_PATHS).peak_gain
    # Noise does not fade with the link.
    return float(1 / (max(link, _CREST) + radar))


def packet_blocks(
    packets: int, seed: int, amplitude: float, **scene: Any
) -> Iterator[ComplexArray]:
    """The samples of so many packets, with the arguments of `packet_scene`."""
    # Adding a radar to a recording must work without GNU Radio.
    _gnuradio.require("simulating packets")
    from .._scenes.packets import LINK, packet_scene

    rng = np.random.default_rng(seed)
    symbol = sum((LINK | scene)[name] for name in ("fft_len", "cp_len"))
    at_once = _PACKETS_AT_ONCE * _USUAL_SYMBOL // max(symbol, _USUAL_SYMBOL)
    for done in range(0, packets, at_once):
        count = min(at_once, packets - done)
        yield amplitude * packet_scene(int(rng.integers(2**63)), packets=count, **scene).samples


def most_joined(rate: Rate, length: int) -> int:
    """How many frames of `length` bytes one transmission holds at a rate of 802.11n."""
    symbols = _MOST_SAMPLES // (72 if rate.short_guard else 80)
    room = min(_MOST_BYTES, (symbols * rate.symbol_bits - _EXTRA_BITS) // 8)
    # Each frame but the last is padded to four bytes.
    padding = -length % 4
    return (room + padding) // (_DELIMITER + length + padding)


def wifi_blocks(packets: int, seed: int, amplitude: float, **scene: Any) -> Iterator[ComplexArray]:
    """The samples of so many transmissions, with the arguments of `wifi_scene`."""
    rng = np.random.default_rng(seed)
    for done in range(0, packets, _WIFI_AT_ONCE):
        count = min(_WIFI_AT_ONCE, packets - done)
        yield amplitude * wifi_scene(rng, count, paths=[_WIFI_PATH], first=done, **scene).samples


def measured(blocks: Iterator[ComplexArray]) -> tuple[Iterator[ComplexArray], float]:
    """The same blocks, and the mean power of the first over all its antennas."""
    if (first := next(blocks, None)) is None:
        return blocks, 0.0
    sizes = abs(first[np.isfinite(first)].astype(complex))
    if not sizes.any():
        raise ValueError(
            f"the first {first.shape[-1]:,} samples are silent, so they cannot set the radar's"
            " level; cut the silence off"
        )
    return chain([first], blocks), float(np.mean(sizes**2))


def received(
    blocks: Iterable[ComplexArray], antennas: Antennas, seed: int, noise_var: float
) -> Iterator[ComplexArray]:
    """One stream as the antennas receive it, each with its own multipath and noise."""
    generators = antennas.generators(seed, draws.NOISE)
    for rows in antennas.multipath(seed, draws.LINK_PATHS).streamed(blocks):
        noise = np.array([complex_normal(rng, rows.shape[1]) for rng in generators])
        yield (rows + noise_var**0.5 * noise).astype(np.complex64).reshape(*antennas.rows, -1)


def with_radar(
    blocks: Iterable[ComplexArray],
    radar: AddedRadar,
    rate: float,
    link_power: float,
    antennas: Antennas,
    seed: int,
) -> Iterator[ComplexArray]:
    """Add the radar to each block."""
    behaviour = {"echoes": make_echoes(0.0), "pulse_power_db": radar.power_db, "seed": seed}
    train = waveform_train(radar.waveform, rate, radar.freq_offset, antennas, **behaviour)
    # The first pulse leaves half an interval in, so that the start does not cut it.
    place = -round(float(radar.waveform.intervals.min()) * rate / 2)
    for block in blocks:
        pulses = train.samples(place, block.shape[-1])
        yield (block + link_power**0.5 * pulses).astype(np.complex64)
        place += block.shape[-1]
