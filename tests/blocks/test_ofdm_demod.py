# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, coexist, fft, gr

from flowgraphs import CUTS, noise, run, source, tag


@pytest.mark.parametrize(("fft_len", "cp_len"), [(16, 0), (75, 9), (256, 64), (8192, 8192)])
def test_matches_the_definition_and_drops_only_a_partial_symbol(rng, fft_len, cp_len):
    sent = noise(rng, 5, fft_len)
    bodies = np.fft.ifft(sent, norm="ortho") * np.exp(
        -2j * np.pi * (fft_len // 2) * np.arange(fft_len) / fft_len
    )
    samples = np.append(np.hstack([noise(rng, 5, cp_len), bodies]), np.ones(fft_len - 1))
    got = run(coexist.ofdm_demod(fft_len, cp_len), samples.astype(np.complex64)).data
    np.testing.assert_allclose(got, sent, atol=1e-5)


def test_matches_the_stock_blocks_however_the_stream_is_cut(rng):
    samples = noise(rng, 80 * 51)
    top, stock = gr.top_block(), blocks.vector_sink_c(64)
    top.connect(
        source(samples),
        blocks.keep_m_in_n(gr.sizeof_gr_complex, 64, 80, 16),
        blocks.stream_to_vector(gr.sizeof_gr_complex, 64),
        fft.fft_vcc(64, True, [], True),
        stock,
    )
    top.run()
    first, *others = (run(coexist.ofdm_demod(64, 16), samples, cut=cut).data for cut in CUTS)
    np.testing.assert_allclose(first.ravel() * 8, stock.data(), atol=1e-4)
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize("cut", CUTS)
def test_a_tag_anywhere_in_a_symbol_goes_on_its_vector(rng, cut):
    offsets = [0, 15, 16, 79, 80, 159, 799]
    tags = [tag(offset, f"at{offset}") for offset in offsets]
    sink = run(coexist.ofdm_demod(64, 16), noise(rng, 800), tags=tags, cut=cut)
    assert sink.tags == [(offset // 80, f"at{offset}") for offset in offsets]


@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38])
def test_bad_samples_spoil_only_their_symbol(rng, bad):
    samples = noise(rng, 240)
    clean = run(coexist.ofdm_demod(64, 16), samples).data
    samples[100:110] = bad
    got = run(coexist.ofdm_demod(64, 16), samples).data
    assert np.isfinite(got).all()
    np.testing.assert_array_equal(got[::2], clean[::2])
