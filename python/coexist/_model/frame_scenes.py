# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded bursts of short frames with 802.11's carriers, and their truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import ComplexArray, complex_normal
from .echoes import make_echoes
from .ofdm import delay_response, to_carriers
from .pulse_train import PulseTrain
from .radar import Radar

FFT_LEN = 64
CP_LEN = 16
_PILOTS = (-21, -7, 7, 21)
_DATA = tuple(k for k in range(-26, 27) if k and k not in _PILOTS)
LAYOUT: dict[str, Any] = {
    "occupied_carriers": (_DATA,),
    "pilot_carriers": (_PILOTS,),
    "pilot_symbols": tuple((x, x, x, -x) for x in (1, 1, -1, 1, -1, -1, -1)),
}
DATA_COLUMNS = np.add(_DATA, FFT_LEN // 2)
# Samples between payloads: 300 idle ones, two sync words and a header.
GAP = 540
_PATHS = np.array([0.9, 0.35j, 0, -0.2])


def square_qam(count: int) -> ComplexArray:
    """Gray-coded points of unit mean power."""
    side = round(count**0.5)
    steps = np.arange(side)
    levels = (2 * steps - side + 1)[np.argsort(steps ^ steps >> 1)]
    points: ComplexArray = np.add.outer(1j * levels, levels).ravel()
    return points / float(np.sqrt(np.mean(abs(points) ** 2)))


CONSTELLATIONS: dict[str, ComplexArray] = {
    "BPSK": np.array([-1, 1], complex),
    "QPSK": square_qam(4),
    "8-PSK": np.exp(0.25j * np.pi * np.array([0, 1, 3, 2, 7, 6, 4, 5])),
    "16-QAM": square_qam(16),
    "64-QAM": square_qam(64),
}


@dataclass(frozen=True)
class FrameScene:
    """Arrays of shape ``(frames, symbols, carriers)``.

    A receiver may see `received` and `estimate`, each frame's channel estimate, only.
    """

    points: ComplexArray
    sent: Any
    channel: ComplexArray
    estimate: ComplexArray
    radar_free: ComplexArray
    interference: ComplexArray

    @property
    def received(self) -> ComplexArray:
        """The carriers with data, noise and radar."""
        return (self.radar_free + self.interference).astype(np.complex64)

    def decide(self, equalized: ComplexArray) -> Any:
        """The index of the point nearest to each data carrier."""
        data = equalized.reshape(self.radar_free.shape)[..., DATA_COLUMNS]
        return abs(data[..., None] - self.points).argmin(axis=-1)

    def errors(self, equalized: ComplexArray) -> int:
        """How many of these equalised data carriers slice to the wrong point."""
        return int(np.count_nonzero(self.decide(equalized) != self.sent))


def frame_scene(
    rng: np.random.Generator,
    points: ComplexArray,
    frames: int = 60,
    *,
    sent: Any = None,
    snr_db: float = 25.0,
    pulse_db: float | None = 15.0,
    pri: float = 256.0,
    code_len: int = 10,
    estimate_db: float | None = None,
    drift: float = 0.0,
) -> FrameScene:
    """Frames `GAP` apart, under a constant-modulus code with an echo at half amplitude.

    Args:
        rng: Draws everything, the radar last.
        points: The constellation.
        frames: How many, of nine symbols each.
        sent: In their place, the indices to send: ``(frames, symbols, 48)``.
        snr_db: A point's mean power over the noise on a carrier.
        pulse_db: The pulse's power over the link's, or None for no radar.
        pri: Samples between pulses.
        code_len: Samples in a pulse.
        estimate_db: The error of the channel estimate over the noise, or None for no error.
        drift: The standard deviation, in radians per symbol, of each frame's residual frequency
            offset.
    """
    if sent is None:
        sent = rng.integers(0, len(points), (frames, 9, len(_DATA)))
    frames, symbols, _ = sent.shape
    carriers = np.zeros((frames, symbols, FFT_LEN), complex)
    carriers[..., DATA_COLUMNS] = points[sent]
    pilots = np.resize(LAYOUT["pilot_symbols"], (symbols, len(_PILOTS)))
    carriers[..., np.add(_PILOTS, FFT_LEN // 2)] = pilots
    power = float(np.mean(abs(points) ** 2))
    noise = (power * 10 ** (-snr_db / 10)) ** 0.5

    # Each frame's window starts somewhere else in the prefix, at another phase.
    delays = rng.integers(2, 11, (frames, 1)) + np.arange(len(_PATHS))
    used = carriers[0, 0] != 0
    taps = _PATHS @ delay_response(FFT_LEN, delays) * np.exp(2j * np.pi * rng.random((frames, 1)))
    error = 0 if estimate_db is None else noise * 10 ** (estimate_db / 20) / power**0.5
    estimate = used * (taps + error * complex_normal(rng, frames, FFT_LEN))
    turns = np.outer(drift * rng.standard_normal(frames), 1 + np.arange(symbols))
    channel = used * taps[:, None] * np.exp(1j * turns)[..., None]
    radar_free = channel * carriers + noise * complex_normal(rng, *carriers.shape)

    interference = np.zeros_like(radar_free)
    if pulse_db is not None:
        code = np.exp(2j * np.pi * rng.random(code_len)) / code_len**0.5
        echoes = make_echoes(rng.uniform(0, pri) + np.array([0, 23.3]), [1, 0.5], 2e-4 / 2 / np.pi)
        level_db = pulse_db + 10 * np.log10(1.25 * power * used.mean() * code_len / pri)
        busy = symbols * (FFT_LEN + CP_LEN)
        train = PulseTrain(Radar(code, "flat", pri, echoes, level_db))
        samples = train.samples(0, frames * (busy + GAP)).reshape(frames, -1)[:, :busy]
        interference = to_carriers(samples.reshape(frames, symbols, -1)[..., CP_LEN:])
    return FrameScene(points, sent, channel, estimate, radar_free, interference)
