# SPDX-License-Identifier: GPL-3.0-or-later
"""Log-likelihood ratios, on arrays, in a flowgraph, and through the stock decoder."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, digital, gr
from gnuradio.coexist._model.frame_scenes import CONSTELLATIONS
from gnuradio.coexist._scenes.coded_link import coded_errors

from flowgraphs import CUTS, noise, run, source, tag


def test_qpsk_matches_the_closed_form():
    rng = np.random.default_rng(1)
    symbols, variance = noise(rng, 9000, 2), rng.uniform(0.3, 2, (9000, 1))
    expected = np.stack([symbols.imag, symbols.real], axis=-1) * (8**0.5 / variance[..., None])
    np.testing.assert_allclose(coexist.soft_demap(symbols, variance), expected, atol=1e-4)
    reverse = coexist.soft_demap(symbols, variance, msb_first=False)
    np.testing.assert_allclose(reverse, expected[..., ::-1], atol=1e-4)


@pytest.mark.parametrize("make", [digital.constellation_8psk, digital.constellation_16qam])
def test_signs_and_order_are_those_of_the_stock_soft_decisions(make):
    constellation = make()
    points = constellation.points()
    stock = [constellation.calc_soft_dec(point, 0.1) for point in points]
    assert np.array_equal(np.sign(coexist.soft_demap(points, 0.01, constellation)), np.sign(stock))


def test_what_is_unknown_gives_zero_and_what_is_sure_stays_finite():
    symbols = [np.nan, np.inf, 1e30, 1, 1, 1, 1]
    variance = [1, 1, 1, np.nan, np.inf, np.finfo(np.float32).max, 0]
    ratios = coexist.soft_demap(symbols, variance, [-1, 1]).ravel()
    np.testing.assert_allclose(ratios, [0, 0, 0, 0, 0, 0, 70], atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((-1,), "not negative"), (([1, 1, 1],), "must broadcast"), ((1, [0, 1, 2]), "power of two")],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        coexist.soft_demap([1, 1], *arguments)


@pytest.mark.parametrize("cut", CUTS)
def test_the_block_serialises_as_the_stock_serialiser_does(cut):
    rows = noise(np.random.default_rng(2), 7, 16)
    carriers, points = [[3, -2, 1], [-5, 4, 6, 7, -1]], CONSTELLATIONS["16-QAM"]
    values = [(0, "frame", 4), (0, "packet", 14), (4, "frame", 3), (4, "packet", 13), (5, "x", 0)]
    tags = [tag(at, key, pmt.from_long(value)) for at, key, value in values]
    top, stock = gr.top_block(), blocks.vector_sink_c()
    serializer = digital.ofdm_serializer_vcc(16, carriers, "frame", "packet", 1)
    top.connect(source(rows, tags), serializer, stock)
    top.run()
    keys = {"length_tag_key": "frame", "packet_length_tag_key": "packet"}
    block = coexist.soft_demapper(16, points, carriers, **keys, symbols_skipped=1, scale=0.5)
    sink = run(block, rows, np.full(rows.shape, 0.2, np.float32), tags=tags, cut=cut)
    expected = 0.5 * coexist.soft_demap(stock.data(), 0.2, points).ravel()
    np.testing.assert_allclose(sink.data, expected, atol=1e-4)
    assert sorted(zip(sink.tags, sink.tag_values, strict=True)) == [
        ((0, "frame"), 56),
        ((0, "packet"), 14),
        ((56, "frame"), 52),
        ((56, "packet"), 13),
        ((76, "x"), 0),
    ]


@pytest.mark.parametrize(("name", "snr_db"), [("QPSK", 5), ("16-QAM", 12)])
def test_soft_outputs_beat_hard_decisions_through_the_stock_decoder(name, snr_db):
    errors = coded_errors(np.random.default_rng(3), CONSTELLATIONS[name], 60, snr_db)
    assert errors.hard > 200
    assert errors.soft < errors.hard / 3
    assert errors.soft < errors.flat
