# SPDX-License-Identifier: GPL-3.0-or-later
"""`radar_canceller` on frames from the stock allocator, and ahead of the stock equaliser."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, digital, gr
from gnuradio.coexist._blocks.time_tags import time_value
from gnuradio.coexist._model.frame_scenes import CONSTELLATIONS, GAP, LAYOUT, frame_scene
from gnuradio.coexist._model.ofdm import delay_response
from gnuradio.coexist._scenes.coded_link import LENGTH_KEY, frame_source

from flowgraphs import CUTS, Sink, noise, run, source, tag

# Three cycles of different lengths.
CYCLES = {
    "occupied_carriers": (range(-24, 0), [*range(1, 25), *range(-20, -2)]),
    "pilot_carriers": ((-26, 26), (-25, 25), (-27, 27)),
    "pilot_symbols": ((1, -1), (1j, 1), (-1, -1), (1, 1j), (-1j, 1)),
}
STOCK = {
    "bpsk": digital.constellation_bpsk,
    "qpsk": digital.constellation_qpsk,
    "8psk": digital.constellation_8psk,
    "16qam": digital.constellation_16qam,
    "64qam": lambda: digital.qam_constellation(64),
}


def allocate(points, sizes):
    """The stock allocator's frames, each with its first symbol left out as a header is."""
    sets = [[list(row) for row in cycle] for cycle in CYCLES.values()]
    starts = np.cumsum([0, *sizes]).tolist()
    tags = [tag(at, LENGTH_KEY, pmt.from_long(n)) for at, n in zip(starts, sizes, strict=False)]
    allocator = digital.ofdm_carrier_allocator_cvc(64, *sets, [], LENGTH_KEY)
    top, sink = gr.top_block(), blocks.vector_sink_c(64)
    top.connect(source(points.astype(np.complex64), tags), allocator, sink)
    top.run()
    frames = np.split(np.reshape(sink.data(), (-1, 64)), [t.offset for t in sink.tags()][1:])
    return [frame[1:] for frame in frames]


def stock_frames(constellation, pulse=0.0):
    """What was sent, what arrives with a carrier offset at an FFT's gain, and its tags."""
    rng = np.random.default_rng(4)
    sizes = [200, 310, 131, 264]
    frames = allocate(rng.choice(constellation.points(), sum(sizes)), sizes)
    received, tags, at = [], [], 0
    for frame, shift in zip(frames, (0, 2, -4, 0), strict=True):
        channel = 58 * (noise(rng, 1) / 9 + 1) * delay_response(64, 5)
        turns = np.exp(2j * np.pi * shift / 4 * np.arange(1, len(frame) + 1))
        received.append(np.roll(frame * channel, shift, axis=1) * turns[:, None])
        tags += [
            tag(at, LENGTH_KEY, pmt.from_long(len(frame))),
            tag(at, "ofdm_sync_chan_taps", pmt.init_c32vector(64, channel.tolist())),
            tag(at, "ofdm_sync_carr_offset", pmt.from_long(shift)),
            tag(at + 1, "other"),
        ]
        at += len(frame)
    radar = 64 * pulse * delay_response(64, 7 + 13 * np.arange(at) % 50)
    rows = np.concatenate(received) + radar + 0.3 * noise(rng, at, 64)
    return np.concatenate(frames), rows.astype(np.complex64), tags


def canceller(constellation, **options):
    frame = {"constellation": constellation, "length_tag_key": LENGTH_KEY, "symbols_skipped": 1}
    return coexist.radar_canceller(64, 16, **frame, **CYCLES, **options)


@pytest.mark.parametrize("track", [True, False])
@pytest.mark.parametrize("name", STOCK)
def test_stock_frames_come_out_as_they_were_allocated(name, track):
    constellation = STOCK[name]()
    sent, received, tags = stock_frames(constellation, pulse=3)
    cleaned = run(canceller(constellation, code_len=3, track=track), received, tags=tags).data
    assert np.median(abs(cleaned - sent).max(axis=1)) < 0.03
    assert np.mean(abs(cleaned - sent) > 0.1) < 0.03


@pytest.mark.parametrize("name", STOCK)
def test_without_radar_the_stream_and_its_tags_are_untouched(name):
    constellation = STOCK[name]().base()
    _, received, tags = stock_frames(constellation)
    sink = run(canceller(constellation, equalize=False), received, tags=tags)
    assert np.array_equal(sink.data, received)
    assert sorted(sink.tags) == sorted((found.offset, str(found.key)) for found in tags)


def test_the_stock_equaliser_follows():
    constellation = digital.constellation_qpsk()
    sent, received, tags = stock_frames(constellation, pulse=5)
    stock = digital.ofdm_equalizer_static(64)
    equaliser = digital.ofdm_frame_equalizer_vcvc(stock.base(), 16, LENGTH_KEY)
    top, sink = gr.top_block(), blocks.vector_sink_c(64)
    top.connect(source(received, tags), canceller(constellation, equalize=False), equaliser, sink)
    top.run()
    assert np.mean(abs(np.reshape(sink.data(), (-1, 64)) - sent) > 0.1) < 0.03


@pytest.mark.parametrize("track", [True, False])
def test_both_outputs_are_the_same_however_the_stream_is_cut(track):
    constellation = digital.constellation_16qam()
    _, received, tags = stock_frames(constellation, pulse=3)
    outputs = []
    for cut in CUTS:
        top, block = gr.top_block(), canceller(constellation, track=track)
        variance = Sink(top, block, 1)
        outputs.append((run(block, received, tags=tags, cut=cut, top=top).data, variance.data))
    assert np.median(outputs[0][1]) == pytest.approx((0.3 / 58) ** 2, rel=0.6)
    for cleaned, variance in outputs[1:]:
        assert np.array_equal(cleaned, outputs[0][0])
        assert np.array_equal(variance, outputs[0][1])


@pytest.mark.parametrize("track", [True, False])
def test_a_setter_keeps_the_place_in_the_frame(track):
    constellation = digital.constellation_16qam()
    sent, received, tags = stock_frames(constellation)
    block = canceller(constellation, track=track)
    process = block.process

    def restarting(*buffers):
        block.set_code_len(5)
        process(*buffers)

    block.process = restarting
    assert abs(run(block, received, tags=tags, cut=1).data - sent).max() < 0.1


@pytest.mark.parametrize("gaps", ["given", "stamped", "unknown"])
def test_known_gaps_keep_the_clock(gaps):
    points, period = CONSTELLATIONS["QPSK"], 9 * 80 + GAP
    scene = frame_scene(np.random.default_rng(5), points, 30, pri=997.2)
    block = coexist.radar_canceller(
        64,
        16,
        constellation=points,
        **LAYOUT,
        length_tag_key=LENGTH_KEY,
        frame_gap=GAP if gaps == "given" else None,
        samp_rate=1e6,
    )
    top, store = gr.top_block(), blocks.vector_sink_c(64)
    top.connect(frame_source(scene), store)
    top.run()
    stamps = [tag(9 * n, "rx_time", time_value(n * period, 1e6)) for n in range(30)]
    tags = [*store.tags(), *(stamps if gaps == "stamped" else ())]
    cleaned = run(block, scene.received.reshape(-1, 64), tags=tags).data
    assert scene.errors(cleaned) < 0.002 * scene.sent.size
    if gaps == "unknown":
        assert block.report().sample == 30 * 9 * 80
    else:
        assert block.report().sample == 30 * period - GAP
        assert block.pri() == pytest.approx(997.2e-6, rel=1e-4)


@pytest.mark.parametrize(
    ("key", "value"),
    [(LENGTH_KEY, -1), (LENGTH_KEY, "nine"), ("ofdm_sync_carr_offset", 64)],
)
def test_a_wrong_tag_is_named(key, value):
    tags = [tag(2, key, pmt.to_pmt(value))]
    with pytest.raises((ValueError, TypeError), match=f"the {key} tag on item 2 must be"):
        run(canceller(None), np.ones((4, 64), np.complex64), tags=tags)
