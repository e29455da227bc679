# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet receiver, against the bytes that were sent and against the stock receiver."""

import gc
import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, digital, gr, pdu
from gnuradio.coexist._scenes.packets import (
    LINK,
    PACKET_RADARS,
    packet_scene,
    receive,
    transmit,
)
from gnuradio.coexist._scenes.stock_receiver import StockReceiver

from flowgraphs import noise, source, tag, wait_until

WIDE = {
    "fft_len": 256,
    "cp_len": 32,
    "occupied_carriers": ([k for k in range(-100, 101) if k not in (-50, 0, 50)],),
    "pilot_carriers": ((-50, 50),),
    "pilot_symbols": ((1, -1), (1j, 1)),
}
SIGNS = np.random.default_rng(0).choice([-1, 1], 64) * (abs(np.arange(64) - 32) <= 26)
LINKS = {
    "bpsk": {"bps_payload": 1},
    "8psk": {"bps_payload": 3, "bps_header": 2},
    "scrambled": {"scramble_bits": True},
    "one word": {"sync_word2": ()},
    "own words": {
        "sync_word1": (2**0.5 * SIGNS * (np.arange(64) % 2)).tolist(),
        "sync_word2": (1j * np.roll(SIGNS[::-1], 1)).tolist(),
    },
    "wide": WIDE,
    "narrow": {
        "fft_len": 32,
        "cp_len": 8,
        "bps_header": 2,
        "occupied_carriers": ([k for k in range(-11, 12) if k not in (-5, 0, 5)],),
        "pilot_carriers": ((-5, 5),),
        "pilot_symbols": ((1, -1),),
    },
}


def ours(samples, cut=10_000_000, **link):
    return receive(samples, coexist.ofdm_rx(**LINK | link), cut=cut)


def stock(samples, **link):
    return receive(samples, StockReceiver(**LINK | link))


def output_tags(receiver, samples, tags=()):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(source(samples, tags), receiver, sink)
    top.run()
    return sorted((found.offset, str(found.key), str(found.value)) for found in sink.tags())


def test_the_arguments_and_defaults_are_the_stock_ones():
    mine, theirs = (inspect.signature(m.ofdm_rx).parameters.values() for m in (coexist, digital))
    positional = [(p.name, p.default) for p in mine if p.kind != p.KEYWORD_ONLY]
    assert positional == [(p.name, p.default) for p in theirs]


@pytest.mark.parametrize("link", [{}, WIDE], ids=["default", "wide"])
def test_the_sync_words_are_the_stock_ones_and_numpy_is_not_reseeded(link):
    theirs = digital.ofdm_rx(**link)
    np.random.seed(7)  # noqa: NPY002
    mine = coexist.ofdm_rx(**link)
    assert np.random.random() == np.random.RandomState(7).random()  # noqa: NPY002
    assert mine.sync_word1 == pytest.approx(list(theirs.sync_word1))
    assert mine.sync_word2 == list(theirs.sync_word2)


@pytest.mark.slow
@pytest.mark.parametrize("radar", PACKET_RADARS, ids=lambda radar: f"pri {radar.pri}")
def test_packets_arrive_under_a_radar_that_stops_the_stock_receiver(radar):
    scene, receiver = packet_scene(1, radar), coexist.ofdm_rx(**LINK)
    right, wrong = scene.score(receive(scene.samples, receiver))
    assert right >= 180
    assert not wrong
    assert receiver.pri() == pytest.approx(radar.pri, abs=0.05)
    assert scene.score(stock(scene.samples))[0] <= 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 23, 34, 2027])
def test_dense_weak_pulses_are_found_whatever_their_spectrum(seed):
    scene = packet_scene(seed, PACKET_RADARS[0])
    assert scene.score(ours(scene.samples))[0] >= 180


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [10, 15, 18, 20, 22, 30])
def test_without_radar_no_fewer_arrive_than_with_the_stock_receiver(snr_db):
    scene = packet_scene(snr_db, snr_db=snr_db)
    right, wrong = scene.score(ours(scene.samples))
    assert right >= scene.score(stock(scene.samples))[0]
    assert right == 200 or snr_db < 22
    assert not wrong


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_other_links(link):
    scene = packet_scene(1, packets=20, packet_len=95, snr_db=30, **link)
    assert ours(scene.samples, **link) == list(scene.payloads)


def test_frames_that_pass_for_a_pulse_train_arrive():
    # This header is a pulse, well above the rest of its frame.
    link = {"bps_payload": 1, "bps_header": 2}
    scene = packet_scene(1, packets=100, **link)
    assert ours(scene.samples, **link) == list(scene.payloads)


@pytest.mark.parametrize("offset", [-7, -5.5, -1, 0, 1, 2.2, 5])
def test_every_carrier_offset_that_the_stock_receiver_takes(offset):
    scene = packet_scene(2, packets=20, carrier_offset=offset)
    assert ours(scene.samples) == list(scene.payloads)


@pytest.mark.parametrize("fill", [None, 0, 0x55, 0xFF])
def test_frames_back_to_back_from_the_first_sample_to_the_last(rng, fill):
    sizes = [1, 300, *rng.integers(1, 200, 20), 1]
    payloads = [rng.bytes(size) if fill is None else bytes([fill] * size) for size in sizes]
    assert ours(np.concatenate(transmit(payloads, **LINK))) == payloads


def test_the_result_does_not_depend_on_the_scheduler():
    scene = packet_scene(3, packets=40, snr_db=15)
    first = ours(scene.samples)
    assert 5 < len(first) < 40
    assert ours(scene.samples, cut=211) == first


@pytest.mark.parametrize("scale", [1e-5, 3e4])
def test_any_scale(scale):
    scene = packet_scene(4, packets=20)
    assert ours(scene.samples * scale) == list(scene.payloads)


@pytest.mark.parametrize("turns", [0, 0.47])
def test_a_tone_beside_the_carriers_triggers_nothing(turns):
    scene = packet_scene(5, packets=30, carrier_offset=0.05)
    tone = 0.2 * np.exp(2j * np.pi * turns * np.arange(len(scene.samples)))
    assert ours(scene.under(tone).samples) == list(scene.payloads)


def test_a_wandering_phase_costs_no_more_than_with_the_stock_receiver(rng):
    scene = packet_scene(6, packets=100)
    phase = np.cumsum(rng.normal(0, 0.015, len(scene.samples)))
    scene = replace(scene, samples=scene.samples * np.exp(1j * phase))
    assert scene.score(ours(scene.samples))[0] >= scene.score(stock(scene.samples))[0] > 30


def test_bad_samples_cost_only_their_own_packets():
    scene = packet_scene(7, packets=12)
    samples, hit = scene.samples.copy(), {2: np.nan, 5: np.inf, 8: 3e38}
    for packet, value in hit.items():
        samples[scene.starts[packet] + 30 :][:400] = value
    assert ours(samples) == [p for index, p in enumerate(scene.payloads) if index not in hit]


@pytest.mark.parametrize("count", [0, 1, 100_000])
def test_noise_gives_nothing(rng, count):
    assert ours(noise(rng, count)) == []


def test_the_tags_are_the_stock_ones():
    keys = {"frame_length_tag_key": "f", "packet_length_tag_key": "p", "packet_num_tag_key": "n"}
    scene = packet_scene(8, packets=10, carrier_offset=2.3)
    mine, theirs = (
        output_tags(make(**LINK, **keys), scene.samples)
        for make in (coexist.ofdm_rx, StockReceiver)
    )
    assert [found for found in mine if found[1] not in ("snr", "csi")] == theirs
    assert (96, "n", "1") in mine


def test_a_tag_within_a_frame_comes_out_once_and_the_cancellers_do_not():
    scene = packet_scene(9, PACKET_RADARS[1], packets=30)
    marks = [
        tag(scene.starts[20] + 100, "header", pmt.from_long(1)),
        tag(scene.starts[21] + 500, "payload", pmt.from_long(2)),
    ]
    keys = [key for _, key, _ in output_tags(coexist.ofdm_rx(**LINK), scene.samples, marks)]
    own = {"packet_length", "packet_num", "ofdm_sync_carr_offset", "snr", "csi"}
    assert [key for key in keys if key not in own] == ["header", "payload"]


def test_reports_are_passed_out():
    scene, receiver = packet_scene(10, PACKET_RADARS[2]), coexist.ofdm_rx(**LINK, samp_rate=1e6)
    top, store = gr.top_block(), blocks.message_debug()
    top.connect(blocks.vector_source_c(scene.samples, False), receiver, blocks.null_sink(1))
    top.msg_connect(receiver, "radar", store, "store")
    top.run()
    reports = [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
    locked = [report["pri"] for report in reports if report["state"] == "locked"]
    assert locked[-1] == pytest.approx(411.37e-6, rel=1e-3)
    assert receiver.state() == receiver.report().state == "locked"
    radar = receiver.report().radars[0]
    assert (receiver.pulse_width(), receiver.isr_db()) == (radar.pulse_width, radar.isr_db)
    # Against a packet, whose level is measured at its highest.
    assert receiver.isr_db() == pytest.approx(10 * np.log10(1.25 * 1300 / 411.37), abs=1.5)
    assert receiver.echoes()


def test_a_burst_is_delivered_although_no_more_samples_come():
    scene, burst = packet_scene(1, packets=1), pdu.pdu_to_tagged_stream(gr.types.complex_t, "burst")
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(burst, coexist.ofdm_rx(**LINK), sink)
    top.start()
    samples = pmt.init_c32vector(len(scene.samples), scene.samples.tolist())
    burst.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, samples))
    wait_until(lambda: bytes(sink.data()) == scene.payloads[0])
    top.stop()
    top.wait()


@pytest.mark.slow
def test_packets_go_on_arriving_after_each_unlock():
    scene = packet_scene(1, packets=50)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(source(scene.samples, repeat=True), coexist.ofdm_rx(**LINK), sink)
    top.start()
    for _ in range(20):
        top.lock()
        sink.reset()
        top.unlock()
        wait_until(lambda: all(map(bytes(sink.data()).__contains__, scene.payloads)))
    top.stop()
    top.wait()


def test_a_finished_receiver_frees_its_buffers(rng):
    def shared_mappings():
        gc.collect()
        return Path("/proc/self/maps").read_text().count(" rw-s ")

    before = shared_mappings()
    receive(noise(rng, 100), coexist.pulse_canceller(), StockReceiver())
    between = shared_mappings()
    ours(noise(rng, 100))
    assert shared_mappings() - between <= max(between - before, 0)


def test_debug_files_have_the_stock_names(tmp_path, monkeypatch):
    scene, names = packet_scene(1, packets=3), []
    for make in coexist.ofdm_rx, StockReceiver:
        (tmp_path / make.__name__).mkdir()
        monkeypatch.chdir(tmp_path / make.__name__)
        assert len(receive(scene.samples, make(**LINK, debug_log=True))) == 3
        names.append({path.name for path in (tmp_path / make.__name__).iterdir()})
    assert names[0] == names[1]


@pytest.mark.parametrize(
    "bad",
    [
        {"fft_len": 63},
        {"cp_len": 65},
        {"bps_header": 0},
        {"bps_payload": 4},
        {"packet_length_tag_key": ""},
        {"frame_length_tag_key": "packet_length"},
        {"occupied_carriers": ()},
        {"occupied_carriers": ((1, 2, 3),)},
        {"occupied_carriers": (range(1, 99),)},
        {"pilot_symbols": ((1,),)},
        {"sync_word1": [1, 0]},
        {"sync_word1": [1] * 64},
        {"sync_word2": [0] * 64},
        {"sync_word2": [np.nan] * 64},
        {"samp_rate": 0},
        {"samp_rate": 0, "cancel": False},
        {"flush_timeout": 0, "cancel": False},
    ],
    ids=lambda bad: next(iter(bad)),
)
def test_a_wrong_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))}.* must "):
        coexist.ofdm_rx(**bad)


def test_packets_arrive_under_pulses_at_random_times():
    scene = packet_scene(1)
    echo = {"delays": [700, 723.3], "gains": [1, 0.5], "random_phase": True}
    radar = coexist.render_radar("dme", 5e6, len(scene.samples), pulse_power_db=20, **echo)
    scene = scene.under(radar)
    assert scene.score(ours(scene.samples))[0] >= 180
