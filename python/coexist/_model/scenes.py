# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded scenes with their truth, for measuring a receiver."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _checks
from .arrays import ComplexArray, IndexArray, RealArray, complex_normal
from .echoes import make_echoes
from .kernels import KERNELS
from .ofdm import QPSK, demodulate, rayleigh_channel, slice_qpsk
from .pulse import radar_spectrum, subpulse_spectrum
from .pulse_train import PulseTrain
from .radar import Radar

# The echoes of a stream scene arrive within this many samples of their pulse.
STREAM_DELAY_SPREAD = 200


@dataclass(frozen=True)
class Scene:
    """Symbols of shape ``(n, N)``. A receiver may see `received` and `channel` only."""

    channel: ComplexArray
    sent: IndexArray
    radar_free: ComplexArray
    interference: ComplexArray

    @property
    def received(self) -> ComplexArray:
        """The carriers with data, noise and radar."""
        return (self.radar_free + self.interference).astype(np.complex64)

    def errors(self, equalized: ComplexArray) -> int:
        """How many of these equalised points slice to the wrong symbol."""
        return int(np.count_nonzero(slice_qpsk(equalized) != self.sent))

    def radar_free_errors(self) -> int:
        """The errors of plain equalising and slicing with the radar left out."""
        return self.errors(self.radar_free * self.channel.conj())


@dataclass(frozen=True)
class ColdScene(Scene):
    """A scene in which each symbol has a channel and a radar of its own."""

    code: ComplexArray
    delays: RealArray
    gains: ComplexArray


@dataclass(frozen=True)
class StreamScene(Scene):
    """Consecutive symbols with a prefix of ``N / 4``, and one channel of shape ``(N,)``.

    Sample 0 of the radar's clock starts the first prefix. `radar` is None if there is none, or if
    only its samples were given.
    """

    radar: Radar | None = None


def random_link(
    rng: np.random.Generator, channel: ComplexArray, symbols: int, snr_db: float
) -> tuple[IndexArray, ComplexArray]:
    """Random QPSK indices, and the carriers that they give after the channel and the noise."""
    sent = rng.integers(0, len(QPSK), (symbols, channel.shape[-1]), dtype=np.uint8)
    return sent, channel * QPSK[sent] + 10 ** (-snr_db / 20) * complex_normal(rng, *sent.shape)


def cold_scene(
    rng: np.random.Generator,
    symbols: int,
    *,
    snr_db: float = 15.0,
    isr_db: float | None = 5.0,
    code_len: int = 10,
    echoes: int = 2,
    subpulse: str = "paper-rect",
    fft_len: int = 256,
) -> ColdScene:
    """The paper's scene: a Gaussian code and equal echoes anywhere in the symbol.

    The ISR is the radar's power over the whole symbol, averaged over the echoes' phases.
    ``isr_db=None`` leaves the radar out.
    """
    channel = np.array([rayleigh_channel(rng, fft_len, fft_len // 4) for _ in range(symbols)])
    sent, radar_free = random_link(rng, channel, symbols, snr_db)
    spectrum = subpulse_spectrum(subpulse, fft_len)
    code = complex_normal(rng, symbols, code_len)
    code /= np.linalg.norm(code, axis=1, keepdims=True)
    delays = rng.uniform(0, fft_len, (symbols, echoes))
    gains = np.exp(2j * np.pi * rng.random((symbols, echoes)))
    power = 0.0 if isr_db is None else 10 ** (isr_db / 10)
    interference = np.empty_like(radar_free)
    for row in range(symbols):
        pulse = radar_spectrum(spectrum, code[row], np.zeros(1), np.ones(1, complex))
        gains[row] *= np.sqrt(power / echoes / np.mean(abs(pulse) ** 2))
        interference[row] = radar_spectrum(spectrum, code[row], delays[row], gains[row])
    return ColdScene(channel, sent, radar_free, interference, code, delays, gains)


def stream_scene_of(
    rng: np.random.Generator,
    radar_samples: ComplexArray,
    *,
    snr_db: float = 15.0,
    fft_len: int = 256,
) -> StreamScene:
    """A link under these radar samples, with as many whole symbols as they cover."""
    cp_len = fft_len // 4
    symbols = len(radar_samples) // (fft_len + cp_len)
    channel = rayleigh_channel(rng, fft_len, cp_len)
    sent, radar_free = random_link(rng, channel, symbols, snr_db)
    interference = demodulate(radar_samples[: symbols * (fft_len + cp_len)], fft_len, cp_len)
    return StreamScene(channel, sent, radar_free, interference)


def stream_scene(
    rng: np.random.Generator,
    symbols: int = 600,
    *,
    snr_db: float = 15.0,
    isr_db: float | None = 5.0,
    pri: float = 256.0,
    doppler: float = 0.0,
    fft_len: int = 256,
    code_len: int = 10,
    kernel: str = "source",
) -> StreamScene:
    """One radar for the whole stream: a Gaussian code, a flat sub-pulse and two equal echoes.

    Each echo's Doppler is uniform within ``+-doppler`` cycles per sample. The first pulse leaves at
    a random time within the first PRI, which the radar's delays include. ``isr_db=None`` leaves the
    radar out. `kernel` is ``"source"``, as ``radar_clutter_source`` interpolates pulses, or one of
    `KERNELS`. Neither changes the link that a seed gives.
    """
    _checks.choice("kernel", kernel, ("source", *KERNELS))
    code = complex_normal(rng, code_len)
    delays = rng.uniform(0, pri) + rng.uniform(0, STREAM_DELAY_SPREAD, 2)
    gains = np.exp(2j * np.pi * rng.random(2))
    echoes = make_echoes(delays, gains, rng.uniform(-doppler, doppler, 2))
    count = symbols * (fft_len + fft_len // 4)
    if isr_db is None:
        return stream_scene_of(rng, np.zeros(count, complex), snr_db=snr_db, fft_len=fft_len)
    radar = Radar(code / np.linalg.norm(code), "flat", pri, echoes, isr_db)
    if kernel == "source":
        samples = PulseTrain(radar).samples(0, count)
    else:
        # Early by the code's length, so that a pulse which straddles sample 0 is whole.
        impulses = KERNELS[kernel](*radar.arrivals(-code_len, count, 2 * count), count + code_len)
        samples = np.convolve(impulses, radar.code)[code_len:][:count]
    return replace(stream_scene_of(rng, samples, snr_db=snr_db, fft_len=fft_len), radar=radar)


def scatter_scene(
    rng: np.random.Generator,
    symbols: int = 600,
    *,
    scatterers: int = 20,
    spread: float = 200.0,
    correlation: float = 0.99,
    snr_db: float = 15.0,
    isr_db: float | None = 5.0,
    pri: float = 411.37,
    fft_len: int = 256,
    code_len: int = 10,
) -> StreamScene:
    """A stream scene with scatterers of equal mean power at delays uniform within `spread`.

    Each gain is complex Gaussian and first-order autoregressive from pulse to pulse. The echoes of
    the scene's `radar` give the delays.
    """
    code = complex_normal(rng, code_len)
    code /= np.linalg.norm(code)
    delays = rng.uniform(0, pri) + np.sort(rng.uniform(0, spread, scatterers))
    count = symbols * (fft_len + fft_len // 4)
    starts = pri * np.arange(-(delays[-1] + code_len) // pri, count // pri + 1, dtype=float)
    gains = complex_normal(rng, len(starts), scatterers)
    for pulse in range(1, len(starts)):
        gains[pulse] = correlation * gains[pulse - 1] + (1 - correlation**2) ** 0.5 * gains[pulse]
    if isr_db is None:
        return stream_scene_of(rng, np.zeros(count, complex), snr_db=snr_db, fft_len=fft_len)
    gains *= (10 ** (isr_db / 10) * pri / scatterers) ** 0.5
    times = np.add.outer(starts, delays) + code_len
    near = abs(times - count / 2) < count
    impulses = KERNELS["sinc"](times[near].astype(float), gains[near], count + code_len)
    samples = np.convolve(impulses, code)[code_len:][:count]
    scene = stream_scene_of(rng, samples, snr_db=snr_db, fft_len=fft_len)
    return replace(scene, radar=Radar(code, "flat", pri, make_echoes(delays), isr_db))
