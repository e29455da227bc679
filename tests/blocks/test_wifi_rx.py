# SPDX-License-Identifier: GPL-3.0-or-later
"""wifi_rx and wifi_pcap_sink in flowgraphs."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, gr, pdu
from gnuradio.coexist._blocks.wifi_pdus import pdu_record
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES
from gnuradio.coexist._wifi.mac import data_frame
from gnuradio.coexist._wifi.pcap import FILE_HEADER
from gnuradio.coexist._wifi.rates import RATES
from gnuradio.coexist._wifi.scene import RadioPath, spaced, wifi_scene
from gnuradio.coexist._wifi.transmitter import transmit

from captures import off_centre, records, tshark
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
        "rescued": pmt.PMT_F,
        "retried": pmt.PMT_F,
        "level": pmt.from_double(frame.level_db),
        "checksum ok": pmt.PMT_T,
        "checksum": pmt.from_uint64(int.from_bytes(frame.data[-4:], "little")),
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


def test_it_tunes_to_a_channel_and_dates_its_frames(scene):
    centred = [fields(each) for each in run(coexist.wifi_rx(10e6), scene.samples)]
    block = coexist.wifi_rx(25e6, bandwidth=10e6, offset=-5e6)
    tags = [tag(0, "rx_freq", pmt.from_double(5.9e9))]
    pdus = run(block, off_centre(scene.samples, 2.5, -0.2), tags)
    assert payloads(pdus) == [frame[:-4] for frame in scene.frames]
    for found, expected in zip(map(fields, pdus), centred, strict=True):
        assert (found["nominal frequency"], found["bandwidth"]) == (5.895e9, 10e6)
        assert found["bit rate"] == expected["bit rate"]
        assert found["sample"] == pytest.approx(2.5 * expected["sample"], abs=4)
        assert sum(found["rx_time"]) == pytest.approx(found["sample"] / 25e6)


def test_bad_frames_have_their_own_port_and_keep_their_checksum(rng, tmp_path):
    sent = [rng.bytes(80), data_frame(rng, 80, 0)]
    bursts = (RadioPath().received(rng, transmit(frame, RATES["12"])) for frame in sent)
    samples = spaced(rng, bursts, 30)
    assert payloads(run(coexist.wifi_rx(20e6), samples)) == [sent[1][:-4]]
    (bad,) = run(coexist.wifi_rx(20e6), samples, port="bad")
    assert (payloads([bad]), fields(bad)["checksum ok"]) == ([sent[0][:-4]], False)
    (tmp_path / "a.pcap").write_bytes(FILE_HEADER + pdu_record(bad))
    assert records(tmp_path / "a.pcap")[0][1] == sent[0]
    assert tshark(tmp_path / "a.pcap", "radiotap.flags.badfcs")[0][0] in ("1", "True")


@pytest.mark.parametrize(("frequency", "rate"), [(5.26e9, "18"), (5.89e9, "9")])
def test_a_pdu_of_gr_ieee802_11_gets_the_wall_clock_and_its_rate(rng, tmp_path, frequency, rate):
    frame = data_frame(rng, 80, 0)
    header = pmt.to_pmt({"encoding": 3, "nominal frequency": frequency})
    before = time.time()
    record = pdu_record(pmt.cons(header, pmt.init_u8vector(76, list(frame[:-4]))))
    (tmp_path / "a.pcap").write_bytes(FILE_HEADER + record)
    ((seconds, found),) = records(tmp_path / "a.pcap")
    assert found == frame
    assert before - 1 < seconds < time.time() + 1
    assert tshark(tmp_path / "a.pcap", "radiotap.datarate") == [[rate]]
