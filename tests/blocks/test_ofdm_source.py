# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import coexist, digital, gr

from flowgraphs import CUTS, Sink, noise, run

POINTS = np.sign(np.array(digital.constellation_qpsk().points()).view(float)).view(complex) / 2**0.5


def send(block, samples=None, vectors=None, cut=CUTS[-1]):
    top = gr.top_block()
    sinks = Sink(top, block, 0, samples), Sink(top, block, 1, vectors)
    top.run(cut)
    return [sink.data for sink in sinks]


@pytest.mark.parametrize(("fft_len", "cp_len"), [(16, 0), (75, 75), (256, 64), (8192, 512)])
def test_samples_carry_the_indices_through_the_channel(rng, fft_len, cp_len):
    channel = noise(rng, fft_len)
    block = coexist.ofdm_source(fft_len, cp_len, channel=channel)
    samples, sent = send(block, samples=40 * (fft_len + cp_len))
    symbols = samples.reshape(40, -1)
    np.testing.assert_array_equal(symbols[:, :cp_len], symbols[:, fft_len:])
    carriers = np.fft.fftshift(np.fft.fft(symbols[:, cp_len:], norm="ortho"), axes=1)
    np.testing.assert_allclose(carriers, channel * POINTS[sent[:40]], atol=1e-5)
    assert np.bincount(sent.ravel()) / sent.size == pytest.approx([0.25] * 4, abs=0.05)


@pytest.mark.slow
def test_every_index_vector_has_its_samples():
    samples, sent = send(coexist.ofdm_source(64, 16), vectors=3, cut=7)
    assert len(sent) == 3
    assert len(samples) >= 3 * 80


def test_only_the_seed_decides_the_bits():
    def samples(seed, cut):
        return run(coexist.ofdm_source(64, 16, seed), count=12_000, cut=cut).data

    first = samples(5, CUTS[-1])
    assert np.mean(abs(first) ** 2) == pytest.approx(1, abs=0.02)
    assert np.array_equal(first, samples(5, 7))
    assert np.array_equal(first, send(coexist.ofdm_source(64, 16, 5), 12_000, cut=333)[0])
    assert not np.array_equal(first, samples(6, CUTS[-1]))
