# SPDX-License-Identifier: GPL-3.0-or-later
"""ofdm_rx loses nothing by cancelling, whatever its cancellers do, and counts what it does lose."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, coexist, gr
from gnuradio.coexist._packets.header import HeaderFormat
from gnuradio.coexist._scenes.packets import LINK, PACKET_RADARS, packet_scene, receive
from gnuradio.coexist._tracking.sample_cleaner import SampleCleaner

from flowgraphs import noise, source

SYMBOL, PACKETS = 80, 24


@pytest.fixture(scope="module")
def scene():
    return packet_scene(1, packets=PACKETS, snr_db=30)


def symbols(scene, packet, first, count=1):
    """The samples of some of a frame's symbols, counting from its first sync word."""
    return slice(*(scene.starts[packet] + SYMBOL * at for at in (first, first + count)))


def delivered(samples, cut=10_000_000, **settings):
    receiver = coexist.ofdm_rx(**LINK, **settings)
    return receive(samples, receiver, cut=cut), receiver.counts()


def script_canceller(monkeypatch, cleaned):
    """Have the raw canceller give out these samples, whatever comes in."""
    run = SampleCleaner.run

    def scripted(self, samples, *, flush):
        batch = run(self, samples, flush=flush)
        return replace(batch, samples=cleaned[batch.start :][: len(batch.samples)])

    monkeypatch.setattr(SampleCleaner, "run", scripted)


@pytest.mark.parametrize("cut", [10_000_000, 211])
def test_a_canceller_that_ruins_some_frames_and_saves_others(monkeypatch, rng, scene, cut):
    received, cleaned = scene.samples.copy(), scene.samples.copy()
    for packet in range(1, PACKETS, 2):
        received[symbols(scene, packet, packet // 2 % 6)] += 10 * noise(rng, SYMBOL)
    # A change of sign leaves the carriers' magnitudes, so only a checksum can show it.
    for packet in range(0, PACKETS, 4):
        cleaned[symbols(scene, packet, 2 + packet // 4)] *= -1
    script_canceller(monkeypatch, cleaned)
    assert delivered(received, cut, cancel=False)[0] == list(scene.payloads[::2])
    assert delivered(received, cut) == (list(scene.payloads), coexist.PacketCounts(PACKETS))


@pytest.mark.parametrize("shift", [-3, 3])
def test_a_frame_that_both_paths_decode_comes_out_once(monkeypatch, rng, scene, shift):
    script_canceller(monkeypatch, np.roll(scene.samples, shift))
    received = scene.samples + 0.03 * noise(rng, len(scene.samples))
    assert delivered(received) == (list(scene.payloads), coexist.PacketCounts(PACKETS))


def test_a_clear_link_is_decoded_once_and_never_meets_the_symbol_canceller(monkeypatch, scene):
    parse, headers = HeaderFormat.parse, []
    monkeypatch.setattr(HeaderFormat, "parse", lambda *given: headers.append(1) or parse(*given))
    monkeypatch.setattr(coexist.radar_canceller, "process", lambda *_: 1 / 0)
    script_canceller(monkeypatch, scene.samples)
    assert delivered(scene.samples)[0] == list(scene.payloads)
    assert len(headers) == PACKETS


def test_a_false_header_on_one_path_does_not_hold_up_the_last_packet(monkeypatch, rng, scene):
    long = packet_scene(1, packets=1, packet_len=700, snr_db=30)
    received = scene.samples.copy()
    received[symbols(scene, -1, 0, 3)] = long.samples[symbols(long, 0, 0, 3)]
    # So that the cancelling path prefers the cleaned samples.
    received[symbols(scene, -1, 0, 3)] *= 0.5
    received[symbols(scene, -1, 0, 2)] += 0.1 * noise(rng, 2 * SYMBOL)
    script_canceller(monkeypatch, scene.samples)
    assert delivered(received, cancel=False)[1] == coexist.PacketCounts(PACKETS - 1, cut_off=1)
    assert delivered(received) == (list(scene.payloads), coexist.PacketCounts(PACKETS))


@pytest.mark.parametrize("cut", [10_000_000, 211])
@pytest.mark.parametrize("cancel", [False, True])
def test_each_lost_preamble_counts_once(monkeypatch, scene, cancel, cut):
    samples = scene.samples[: symbols(scene, -1, 6).start].copy()
    for packet, symbol in (2, 2), (3, 2), (4, 5), (5, 5), (6, 5):
        samples[symbols(scene, packet, symbol)] *= -1
    cleaned = samples.copy()
    for packet in 2, 4:
        cleaned[symbols(scene, packet, 0, 2)] = 0
    script_canceller(monkeypatch, cleaned)
    counts = coexist.PacketCounts(PACKETS - 6, bad_checksum=3, bad_header=2, cut_off=1)
    assert delivered(samples, cut, cancel=cancel)[1] == counts


def test_under_a_radar_it_adds_to_the_plain_receivers_packets():
    scene = packet_scene(2, replace(PACKET_RADARS[3], pri=2900.3), packets=60)
    plain, ours = (delivered(scene.samples, cancel=cancel)[0] for cancel in (False, True))
    assert set() < set(plain) < set(ours)
    assert ours == [payload for payload in scene.payloads if payload in ours]


def test_without_cancelling_it_reports_no_radar():
    receiver = coexist.ofdm_rx(**LINK, cancel=False, samp_rate=1e6)
    top, store = gr.top_block(), blocks.message_debug()
    samples = packet_scene(1, PACKET_RADARS[2], packets=20).samples
    top.connect(source(samples), receiver, blocks.null_sink(1))
    top.msg_connect(receiver, "radar", store, "store")
    top.run()
    assert (receiver.state(), store.num_messages()) == ("clear", 0)
