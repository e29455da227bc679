# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers whose speed is compared, and the signals that they are fed."""

from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, coexist, digital, fft, gr
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES
from gnuradio.coexist._model.ofdm import modulate
from gnuradio.coexist._model.scenes import cold_scene, scatter_scene, stream_scene

# A multiple of 4, so that a radar whose PRI is the FFT length runs on unbroken when they repeat.
RECORD_SYMBOLS = 600


@dataclass(frozen=True)
class Record:
    """Samples that may be repeated, and their channel."""

    samples: np.ndarray
    channel: np.ndarray

    @property
    def fft_len(self) -> int:
        return len(self.channel)

    @property
    def symbol_len(self) -> int:
        return self.fft_len + self.fft_len // 4


def steady(seed: int, isr_db: float | None = 5.0, fft_len: int = 256) -> Record:
    """A stream scene whose PRI is the FFT length, at SNR 15 dB and with no Doppler."""
    rng = np.random.default_rng(seed)
    scene = stream_scene(rng, RECORD_SYMBOLS, isr_db=isr_db, pri=fft_len, fft_len=fft_len)
    return Record(modulate(scene.received, fft_len // 4), scene.channel)


def erratic(seed: int) -> Record:
    """The same link under a radar with a new code and new echoes in every symbol."""
    rng = np.random.default_rng(seed)
    link = stream_scene(rng, RECORD_SYMBOLS, isr_db=None)
    radar = cold_scene(rng, RECORD_SYMBOLS, subpulse="flat").interference
    return Record(modulate(link.received + radar, 64), link.channel)


def scattered(seed: int, symbols: int, spread: float, correlation: float = 0.99) -> Record:
    """The scatter scene with 20 scatterers. Its radar does not run on unbroken if it repeats."""
    rng = np.random.default_rng(seed)
    scene = scatter_scene(rng, symbols, scatterers=20, spread=spread, correlation=correlation)
    return Record(modulate(scene.received, 64), scene.channel)


def imperfect(seed: int, name: str) -> Record:
    """One of the imperfect radars over a noise link, as raw samples."""
    rng = np.random.default_rng(seed)
    radar = IMPERFECT_SCENES[name].samples(rng)
    return raw(radar + complex_normal(rng, len(radar)))


def raw(samples: np.ndarray) -> Record:
    """Samples that the stock chain is to take for symbols of 256 carriers."""
    return Record(samples, np.ones(256, complex))


def stock(record: Record) -> list:
    """GNU Radio's C++ blocks, which cancel nothing."""
    size, n = gr.sizeof_gr_complex, record.fft_len
    return [
        blocks.keep_m_in_n(size, n, record.symbol_len, n // 4),
        blocks.stream_to_vector(size, n),
        fft.fft_vcc(n, True, [], True),
        blocks.multiply_const_vcc((1 / record.channel).tolist()),
        blocks.vector_to_stream(size, n),
        digital.constellation_decoder_cb(digital.constellation_qpsk().base()),
    ]


def ours(record: Record, **settings: object) -> list:
    """Demodulator, canceller and slicer."""
    n = record.fft_len
    return [
        coexist.ofdm_demod(n, n // 4),
        coexist.radar_canceller(n, n // 4, channel=record.channel, **settings),
        coexist.qpsk_slicer(n),
    ]


def pulses(_: Record, **settings: object) -> list:
    """The canceller of raw samples."""
    return [coexist.pulse_canceller(**settings)]


def flowgraph(record: Record, chain: list, symbols: int) -> gr.top_block:
    """The repeating record, through a head and `chain`, into a null sink if that gives a stream."""
    top, output = gr.top_block(), chain[-1].to_basic_block().output_signature()
    top.connect(
        blocks.vector_source_c(record.samples.astype(np.complex64), True),
        blocks.head(gr.sizeof_gr_complex, symbols * record.symbol_len),
        *chain,
        *([blocks.null_sink(output.sizeof_stream_item(0))] if output.max_streams() else []),
    )
    return top
