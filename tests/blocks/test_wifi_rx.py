# SPDX-License-Identifier: GPL-3.0-or-later
"""wifi_rx and wifi_pcap_sink in flowgraphs."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, gr, pdu
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES
from gnuradio.coexist._wifi.rates import RATES
from gnuradio.coexist._wifi.scene import wifi_scene

from captures import records
from flowgraphs import CUTS, source, tag, wait_until


@pytest.fixture(scope="module")
def scene():
    rates = [RATES["9"], RATES["54"], RATES["mcs7-short"]]
    return wifi_scene(np.random.default_rng(1), 60, rates, length=150, joined=2)


def stored(store):
    return [store.get_message(index) for index in range(store.num_messages())]


def run(block, samples, tags=(), port="out", cut=CUTS[-1]):
    top, store = gr.top_block(), blocks.message_debug()
    top.connect(source(samples.astype(np.complex64), tags), block)
    top.msg_connect(block, port, store, "store")
    top.run(cut)
    return stored(store)


def payloads(pdus):
    return [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in pdus]


def fields(each):
    return pmt.to_python(pmt.car(each))


def stamp(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


@pytest.mark.parametrize("cut", [997, CUTS[-1]])
def test_every_frame_to_the_last_without_its_checksum(scene, cut):
    block = coexist.wifi_rx(20e6)
    assert payloads(run(block, scene.samples, cut=cut)) == [frame[:-4] for frame in scene.frames]
    assert block.delivered() == len(scene.frames)
    assert block.counts() == coexist.WifiCounts(delivered=len(scene.frames))


def test_the_dict_has_the_keys_and_the_types_of_gr_ieee802_11(scene):
    pdus = run(coexist.wifi_rx(10e6, frequency=5.89e9), scene.samples)
    frame = coexist.WifiReceiver(10e6).process(scene.samples)[2]
    assert pmt.is_pdu(pdus[2])
    assert pmt.is_blob(pmt.cdr(pdus[2]))
    expected = {
        "dlt": pmt.from_long(105),
        "frame bytes": pmt.from_uint64(150),
        "encoding": pmt.from_uint64(7),
        "snr": pmt.from_double(frame.snr_db),
        "nominal frequency": pmt.from_double(5.89e9),
        "frequency offset": pmt.from_double(frame.freq_offset),
        "csi": pmt.init_c32vector(52, frame.channel[np.r_[6:32, 33:59]].tolist()),
        "sample": pmt.from_uint64(frame.sample),
        "rx_time": stamp(0, frame.sample / 10e6),
        "bandwidth": pmt.from_double(10e6),
        "bit rate": pmt.from_double(frame.bit_rate),
        "mcs": pmt.from_long(7),
        "short guard": pmt.PMT_T,
        "aggregated": pmt.PMT_T,
        "pulse hit": pmt.PMT_F,
        "retried": pmt.PMT_F,
    }
    assert set(fields(pdus[2])) == set(expected)
    for key, value in expected.items():
        found = pmt.dict_ref(pmt.car(pdus[2]), pmt.intern(key), pmt.PMT_NIL)
        assert pmt.serialize_str(found) == pmt.serialize_str(value), key
    assert (fields(pdus[0])["encoding"], fields(pdus[0])["mcs"]) == (1, -1)


def test_a_radios_tags_give_time_frequency_and_gaps(scene):
    before = [fields(each)["sample"] for each in run(coexist.wifi_rx(20e6), scene.samples)]
    cut, lost = before[50] + 500, 300
    tags = [
        tag(0, "rx_time", stamp(100, 0.5)),
        tag(0, "rx_freq", pmt.from_double(5.26e9)),
        tag(cut, "rx_time", stamp(100, 0.5 + (cut + lost) / 20e6)),
    ]
    block = coexist.wifi_rx(20e6)
    pdus = run(block, np.delete(scene.samples, slice(cut, cut + lost)), tags)
    times = [100.5 + sample / 20e6 for sample in before if sample != before[50]]
    assert [sum(fields(each)["rx_time"]) for each in pdus] == pytest.approx(times, abs=1e-7)
    assert {fields(each)["nominal frequency"] for each in pdus} == {5.26e9}
    assert block.counts().cut_off == 1


def test_it_reports_the_radar(scene):
    radar = IMPERFECT_SCENES["steady"].radars[0]
    samples = scene.samples + radar.samples(np.random.default_rng(2), 20e6, len(scene.samples))
    block = coexist.wifi_rx(20e6)
    assert pmt.to_python(run(block, samples, port="radar")[-1])["state"] == "locked"
    assert block.pri() == pytest.approx(333.3e-6, rel=1e-4)


def test_a_source_that_pauses_gets_its_frames_out(scene):
    top, store, block = gr.top_block(), blocks.message_debug(), coexist.wifi_rx(flush_timeout=0.05)
    feed = pdu.pdu_to_tagged_stream(gr.types.complex_t)
    top.connect(feed, block)
    top.msg_connect(block, "out", store, "store")
    top.start()
    samples = scene.samples[: coexist.WifiReceiver(20e6).process(scene.samples)[1].sample]
    message = pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(samples), samples.tolist()))
    feed.to_basic_block()._post(pmt.intern("pdus"), message)
    wait_until(store.num_messages)
    top.stop()
    top.wait()
    assert payloads(stored(store)) == [scene.frames[0][:-4]]


def test_the_pcap_sink_puts_the_checksum_back(scene, tmp_path):
    top, block = gr.top_block(), coexist.wifi_rx(20e6)
    top.connect(source(scene.samples), block)
    top.msg_connect(block, "out", coexist.wifi_pcap_sink(tmp_path / "a.pcap"), "in")
    top.run()
    assert [frame for _, frame in records(tmp_path / "a.pcap")] == scene.frames


def test_the_pcap_sink_names_what_is_wrong(tmp_path):
    with pytest.raises(ValueError, match=r"cannot write .*absent"):
        coexist.wifi_pcap_sink(tmp_path / "absent" / "a.pcap")
    top = gr.top_block()
    strobe = blocks.message_strobe(pmt.intern("hello"), 1)
    top.msg_connect(strobe, "strobe", coexist.wifi_pcap_sink(tmp_path / "a.pcap"), "in")
    with pytest.raises(ValueError, match="must be a PDU of bytes"):
        top.run()
