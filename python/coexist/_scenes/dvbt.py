# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own DVB-T transmitter and receiver: 2k, 16-QAM, rate 2/3, a guard of 1/32."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, digital, dtv, fft, gr

from .._model.arrays import ComplexArray, complex_normal

RATE = 64e6 / 7
_FFT_LEN, _CP_LEN, _TONES, _CELLS = 2048, 64, 1705, 1512
_PACKET_LEN, _SYNC_BYTE = 188, 0x47
_REED_SOLOMON = 2, 8, 0x11D, 255, 239, 8, 51, 8
_INTERLEAVER = 136, 12, 17
_MODULATION = dtv.MOD_16QAM, dtv.NH
_FRAME = *_MODULATION, dtv.C2_3, dtv.C2_3, dtv.GI_1_32, dtv.T2k, 1, 0


@dataclass(frozen=True)
class DvbtScene:
    """A link of unit power with its noise, and the transport packets that it carries."""

    samples: ComplexArray
    packets: frozenset[bytes]

    def delivered(self, radar: ComplexArray | float, *front_end: Any) -> int:
        """How many packets come right out of the receiver, behind these blocks."""
        source = blocks.vector_source_c((self.samples + radar).astype(np.complex64))
        data = bytes(_run(source, *front_end, *_receiver(), blocks.vector_sink_b()))
        found = {data[at : at + _PACKET_LEN] for at in range(0, len(data), _PACKET_LEN)}
        return len(found & self.packets)


def dvbt_scene(rng: np.random.Generator, packets: int = 4000, snr_db: float = 22.0) -> DvbtScene:
    """Random packets. The receiver loses the first few hundred, while it finds the frame."""
    stream = rng.integers(256, size=(packets, _PACKET_LEN), dtype=np.uint8)
    stream[:, 0] = _SYNC_BYTE
    source = blocks.vector_source_b(stream.ravel().tolist())
    sent = np.array(_run(source, *_transmitter(), blocks.vector_sink_c()))
    sent /= np.mean(abs(sent) ** 2) ** 0.5
    noise = 10 ** (-snr_db / 20) * complex_normal(rng, len(sent))
    return DvbtScene(sent + noise, frozenset(map(bytes, stream)))


def _run(*chain: Any) -> Any:
    top = gr.top_block()
    top.connect(*chain)
    top.run()
    return chain[-1].data()


def _transmitter() -> list[Any]:
    return [
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(*_REED_SOLOMON),
        dtv.dvbt_convolutional_interleaver(*_INTERLEAVER),
        dtv.dvbt_inner_coder(1, _CELLS, *_MODULATION, dtv.C2_3),
        dtv.dvbt_bit_inner_interleaver(_CELLS, *_MODULATION, dtv.T2k),
        dtv.dvbt_symbol_inner_interleaver(_CELLS, dtv.T2k, 1),
        dtv.dvbt_map(_CELLS, *_MODULATION, dtv.T2k, 1),
        dtv.dvbt_reference_signals(gr.sizeof_gr_complex, _CELLS, _FFT_LEN, *_FRAME),
        digital.ofdm_cyclic_prefixer(_FFT_LEN, _FFT_LEN + _CP_LEN, 0, ""),
    ]


def _receiver() -> list[Any]:
    return [
        dtv.dvbt_ofdm_sym_acquisition(1, _FFT_LEN, _TONES, _CP_LEN, 30),
        fft.fft_vcc(_FFT_LEN, True, [], True),
        dtv.dvbt_demod_reference_signals(gr.sizeof_gr_complex, _FFT_LEN, _CELLS, *_FRAME),
        dtv.dvbt_demap(_CELLS, *_MODULATION, dtv.T2k, 1),
        dtv.dvbt_symbol_inner_interleaver(_CELLS, dtv.T2k, 0),
        dtv.dvbt_bit_inner_deinterleaver(_CELLS, *_MODULATION, dtv.T2k),
        blocks.vector_to_stream(1, _CELLS),
        dtv.dvbt_viterbi_decoder(*_MODULATION, dtv.C2_3, 768),
        dtv.dvbt_convolutional_deinterleaver(*_INTERLEAVER),
        dtv.dvbt_reed_solomon_dec(*_REED_SOLOMON),
        dtv.dvbt_energy_descramble(8),
    ]
