# SPDX-License-Identifier: GPL-3.0-or-later
"""Every public block through stop, start, lock, unlock and a second run."""

import gc
import time
import weakref
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from gnuradio import blocks, coexist, gr
from gnuradio.coexist._model.ofdm import QPSK
from gnuradio.coexist._scenes.packets import (
    LINK,
    PACKET_RADARS,
    _split,
    packet_scene,
    receive,
    transmit,
)
from gnuradio.coexist._wifi.scene import wifi_scene

from flowgraphs import noise, source, wait_until

SAMPLE = gr.sizeof_gr_complex


class Rig(NamedTuple):
    """`works` says whether the right output has come since `rewind`, or since the last start."""

    works: Callable[[], bool]
    rewind: Callable[[], None]


def feed(top, data, endless, *chain):
    """Connect a source of `data` to a chain, and return what rewinds it."""
    first = source(data, repeat=endless)
    top.connect(first, *chain)
    return first.rewind


class Tail:
    """The first `count` items of each start, with the rest discarded."""

    def __init__(self, top, block, count):
        self.count, self._items = count, []
        item = block.out_sig().port_types(1)[0]
        tail = self

        class Keep(gr.sync_block):
            def start(self):
                tail._items = []
                return True

            def work(self, inputs, _):
                if sum(map(len, tail._items)) < count:
                    tail._items.append(inputs[0].copy())
                return len(inputs[0])

        self._block = Keep("tail", [(item.base, item.shape) if item.shape else item], None)
        top.connect(block, self._block)

    def whole(self):
        return sum(map(len, self._items)) >= self.count

    @property
    def data(self):
        return np.concatenate(self._items)[: self.count]


def symbol_link(top, endless, _):
    """The decisions match what is sent only if each start is at a prefix."""
    count, head = 1500, blocks.head(SAMPLE, 2**62 if endless else 1500 * 80 + 33)
    link, add = coexist.ofdm_source(64, 16, seed=1), blocks.add_cc()
    canceller, probe = coexist.radar_canceller(64, 16, noise_var=1e-3), coexist.ser_probe(64, 500)
    top.connect(link, add, head, coexist.ofdm_demod(64, 16), canceller)
    top.connect(coexist.radar_clutter_source(256, level_db=5), (add, 1))
    top.connect(canceller, coexist.qpsk_slicer(64), probe)
    top.connect((link, 1), (probe, 1))
    return Rig(lambda: probe.nitems_read(0) >= count and probe.ser() < 0.01, head.reset)


def demapper(top, endless, _):
    block = coexist.soft_demapper(16)
    symbols = np.tile(QPSK[np.arange(16) % 4], (500, 1)).astype(np.complex64)
    expected = coexist.soft_demap(symbols, np.ones(symbols.shape), QPSK).ravel()
    rewind = feed(top, symbols, endless, block)
    top.connect(source(np.ones((1, 16), np.float32), repeat=True), (block, 1))
    tail = Tail(top, block, len(expected))
    return Rig(lambda: tail.whole() and np.allclose(tail.data, expected), rewind)


def pulses(top, endless, _):
    rng = np.random.default_rng(2)
    link, block = noise(rng, 120_000), coexist.pulse_canceller()
    samples = (link + PACKET_RADARS[2].samples(rng, len(link))).astype(np.complex64)
    rewind, tail = feed(top, samples, endless, block), Tail(top, block, len(link))
    # The radar has four times the link's power.
    return Rig(lambda: tail.whole() and 0.8 < np.var(tail.data[60_000:]) < 1.2, rewind)


def antennas(top, endless, _):
    """One block splits the antennas, so that a restart loses as many samples of each."""
    rng, count = np.random.default_rng(2), 300_000
    radar = coexist.render_radar(
        "link-16", 20e6, count, pulse_power_db=30, antennas=2, start=90_000
    )
    rows = np.outer([1, 1j], noise(rng, count)) + 0.01 * noise(rng, 2, count) + radar
    split, block = blocks.vector_to_streams(SAMPLE, 2), coexist.antenna_combiner(2)
    rewind = feed(top, rows.T.astype(np.complex64), endless, split, block)
    top.connect((split, 1), (block, 1))
    tail, left = Tail(top, block, count), np.var(rows[0]) / 3
    return Rig(lambda: tail.whole() and np.var(tail.data) < left, rewind)


def recording(top, endless, folder):
    np.arange(5000).astype(np.complex64).tofile(folder / "ramp.cf32")
    block = coexist.recording_source(folder / "ramp.cf32", repeat=True)
    head = blocks.head(SAMPLE, 2**62 if endless else 20_000)
    top.connect(block, head, blocks.null_sink(SAMPLE))
    tail = Tail(top, block, 20_000)
    return Rig(lambda: tail.whole() and all(np.diff(tail.data.real) % 5000 == 1), head.reset)


@cache
def packets(*lengths):
    rng = np.random.default_rng(3)
    payloads = [rng.bytes(length) for length in lengths]
    sent = np.concatenate([np.pad(burst, 150) for burst in transmit(payloads, **LINK)])
    return payloads, (sent + 0.03 * noise(rng, len(sent))).astype(np.complex64)


def packet_link(*lengths, cancel=True):
    def build(top, endless, _):
        (payloads, samples), sink = packets(*lengths), blocks.vector_sink_b()
        rewind = feed(top, samples, endless, coexist.ofdm_rx(**LINK, cancel=cancel), sink)

        def works():
            # The sink keeps everything, but its count starts again.
            count = sink.nitems_read(0)
            data = bytes(sink.data())[-count:] if count else b""
            return b"".join(payloads) in data if endless else b"".join(payloads) == data

        return Rig(works, rewind)

    return build


def wifi_link(top, endless, folder):
    scene = wifi_scene(np.random.default_rng(4), 8, length=100)
    receiver, path = coexist.wifi_rx(20e6), folder / "frames.pcap"
    rewind = feed(top, np.pad(scene.samples, 500), endless, receiver)
    top.msg_connect(receiver, "out", coexist.wifi_pcap_sink(path), "in")
    seen = 0

    def works():
        nonlocal seen
        data = path.read_bytes()[seen:]
        counts = {data.count(frame) for frame in scene.frames}
        done = min(counts) > 0 if endless else counts == {1}
        seen += len(data) * done
        return done

    return Rig(works, rewind)


def monitored(top, endless, _):
    canceller, monitor = coexist.pulse_canceller(report_interval=4096), coexist.radar_monitor()
    end = blocks.null_sink(gr.sizeof_gr_complex)
    rewind = feed(top, noise(np.random.default_rng(6), 20_000), endless, canceller, end)
    top.msg_connect(canceller, "radar", monitor, "radar")
    seen = 0

    def works():
        nonlocal seen
        report = monitor._feed.picture.report
        done = report is not None and report.sample >= seen + 20_000
        seen = report.sample if done else seen
        return done

    return Rig(works, rewind)


SYMBOL_BLOCKS = "ofdm_source radar_clutter_source ofdm_demod radar_canceller qpsk_slicer ser_probe"
LONG = (800, 4091, 1500, 900)
MIXED = tuple(np.random.default_rng(5).integers(1, 200, 30).tolist())
RIGS = {
    SYMBOL_BLOCKS: symbol_link,
    "soft_demapper": demapper,
    "pulse_canceller": pulses,
    "antenna_combiner": antennas,
    "radar_monitor": monitored,
    "recording_source": recording,
    "ofdm_rx long": packet_link(*LONG),
    "ofdm_rx mixed": packet_link(*MIXED),
    "ofdm_rx plain": packet_link(800, *MIXED, cancel=False),
    "wifi_rx wifi_pcap_sink": wifi_link,
}


def test_every_public_block_is_covered():
    public = (getattr(coexist, name) for name in coexist.__all__)
    names = {
        each.__name__
        for each in public
        if isinstance(each, type) and issubclass(each, gr.basic_block | gr.hier_block2)
    }
    assert "ofdm_rx" in names
    assert names <= set(" ".join(RIGS).split())


@pytest.mark.parametrize("name", RIGS)
def test_it_runs_again(name, tmp_path, capfd):
    top = gr.top_block()
    rig = RIGS[name](top, False, tmp_path)
    for _ in range(3):
        top.run()
        assert rig.works()
        rig.rewind()
    assert "output buffer" not in "".join(capfd.readouterr())


def restart(top):
    top.stop()
    top.wait()
    top.start()


def relock(top):
    top.lock()
    top.unlock()


def relock_twice_over(top):
    top.lock()
    relock(top)
    top.unlock()


def stop_while_locked(top):
    top.lock()
    top.stop()
    top.unlock()
    top.wait()
    top.start()


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGS)
def test_it_goes_on_after_interruptions_at_random_moments(name, tmp_path, rng, capfd):
    top = gr.top_block()
    rig = RIGS[name](top, True, tmp_path)
    top.start()
    try:
        for interrupt in restart, relock, relock_twice_over, stop_while_locked:
            interrupt(top)
            time.sleep(rng.uniform(0, 0.05))
            interrupt(top)
            # Twice, since the first may count output from before.
            wait_until(rig.works)
            wait_until(rig.works)
    finally:
        top.stop()
        top.wait()
    assert ":error:" not in "".join(capfd.readouterr())


def test_a_minimum_buffer_holds_in_a_later_run(rng):
    class Watched(coexist.qpsk_slicer):
        def general_work(self, inputs, outputs):
            rooms.append(len(outputs[0]))
            return super().general_work(inputs, outputs)

    top, slicer, rooms = gr.top_block(), Watched(8192), []
    slicer.set_min_output_buffer(0, 2000)
    rewind = feed(top, noise(rng, 1, 8192), False, slicer, blocks.null_sink(8192))
    for _ in range(2):
        top.run()
        rewind()
    assert rooms[0] == rooms[1] > 900


@pytest.mark.slow
def test_the_search_for_frames_starts_afresh_in_each_run():
    link = {"fft_len": 4096, "cp_len": 16, "bps_payload": 1}
    scene = packet_scene(1, packets=2, packet_len=2000, **link)
    top, receiver = gr.top_block(), coexist.ofdm_rx(**link, cancel=False)
    rewind = feed(top, scene.samples, False, receiver, blocks.null_sink(1))
    for _ in range(5):
        top.run()
        rewind()
    assert receiver.counts() == coexist.PacketCounts(delivered=10)


def test_a_receiver_that_was_cut_short_serves_another_flowgraph():
    (payloads, samples), receiver = packets(*LONG), coexist.ofdm_rx(**LINK)
    top = gr.top_block()
    feed(top, samples, True, receiver, blocks.head(1, 1000), blocks.null_sink(1))
    top.run()
    top.disconnect_all()
    assert receive(samples, receiver) == payloads


def test_cancelling_still_only_adds_packets_in_a_later_run():
    scene = packet_scene(6, PACKET_RADARS[3], packets=30, packet_len=20)
    top, sink, first = gr.top_block(), blocks.vector_sink_b(), source(scene.samples)
    head = blocks.head(SAMPLE, scene.starts[9] + 400)
    top.connect(first, head, coexist.ofdm_rx(**LINK), sink)
    top.run()
    head.set_length(len(scene.samples))
    for undo in first.rewind, head.reset, sink.reset:
        undo()
    top.run()
    delivered = [bytes(packet) for packet in _split(sink)]
    plain = receive(scene.samples, coexist.ofdm_rx(**LINK, cancel=False))
    assert set() < set(plain) < set(delivered)
    assert delivered == [payload for payload in scene.payloads if payload in delivered]


def test_a_finished_receiver_is_not_kept_alive_by_a_later_start():
    (_, samples), receiver = packets(10), coexist.ofdm_rx(**LINK)
    receive(samples, receiver)
    receive(samples, coexist.ofdm_rx(**LINK))
    alive = weakref.ref(receiver)
    del receiver
    gc.collect()
    assert alive() is None
