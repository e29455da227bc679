# SPDX-License-Identifier: GPL-3.0-or-later
"""The pulse_canceller block, against the array interface and its own input."""

import gc
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, gr
from gnuradio.coexist._blocks.backlog import MAX_SPAN, SpanJoiner
from gnuradio.coexist._blocks.time_tags import time_value

from flowgraphs import Live, Sink, noise, run, run_for_messages, source, tag, wait_until

RATE = 1e6
PRI = 3000.4
SIZE = gr.sizeof_gr_complex
LATENCY = coexist.pulse_canceller.LATENCY
KEYS = ("radar_subtracted", "radar_blanked")


@pytest.fixture(scope="module")
def scene():
    """Noise under 70 chirps, with one sample that is not finite."""
    chirp = coexist.radar_waveform("cbrs-q3n-2", width=1e-4, pri=PRI / RATE, chirp_width=5e5)
    radar = coexist.render_radar(chirp, RATE, 210_000, start=-500, pulse_power_db=25)
    samples = noise(np.random.default_rng(3), len(radar)) + radar
    samples[100_001] = np.nan
    return samples


@pytest.fixture(scope="module")
def cleaned(scene):
    return coexist.cancel_pulses(scene, RATE)


def start_live(samples, allowed, **options):
    top, live = gr.top_block(), Live(samples, allowed)
    block = coexist.pulse_canceller(RATE, **options)
    top.connect(live, block)
    sink = Sink(top, block)
    top.start()
    return top, live, block, sink


def covered(spans, count):
    mask = np.zeros(count, bool)
    for begin, end in spans:
        mask[begin:end] = True
    return mask


def spans(sink, key):
    found = zip(sink.tags, sink.tag_values, strict=True)
    return [(offset, offset + length) for (offset, name), length in found if name == key]


def test_output_and_tags_do_not_depend_on_the_batches(scene, cleaned):
    tags = []
    for buffer, cut in (0, 10_000_000), (1024, 10_000_000), (0, 97):
        block = coexist.pulse_canceller(RATE)
        block.set_max_output_buffer(buffer)
        sink = run(block, scene, cut=cut)
        assert np.array_equal(sink.data, cleaned.samples)
        tags.append([spans(sink, key) for key in KEYS])
    assert tags[0] == tags[1] == tags[2]
    subtracted, blanked = (covered(found, len(scene)) for found in tags[0])
    assert np.array_equal(subtracted, covered(cleaned.subtracted, len(scene)))
    assert np.array_equal(blanked, covered(cleaned.blanked, len(scene)))
    assert subtracted.any()
    assert blanked[100_001]
    assert np.array_equal(sink.data[~(subtracted | blanked)], scene[~(subtracted | blanked)])


@pytest.mark.parametrize("count", [1, 2, 63, 64, 65, 8192, LATENCY - 1, LATENCY + 1])
def test_every_sample_comes_out(rng, count):
    samples = noise(rng, count)
    assert np.array_equal(
        run(coexist.pulse_canceller(), samples).data, coexist.cancel_pulses(samples).samples
    )


@pytest.mark.slow
def test_the_end_is_never_missed(rng):
    samples = noise(rng, 300)
    for count in range(300):
        top, block = gr.top_block(), coexist.pulse_canceller()
        top.connect(source(samples, repeat=True), blocks.head(SIZE, count), block)
        sink = Sink(top, block)
        top.run(1 + count % 50)
        assert np.array_equal(sink.data, coexist.cancel_pulses(samples[:count]).samples)


def test_two_in_a_row_inside_nameless_hierarchies(scene, cleaned):
    def wrapped(block):
        outer = gr.hier_block2("outer", *[gr.io_signature(1, 1, SIZE)] * 2)
        outer.message_port_register_hier_out("radar")
        outer.connect(outer, block, outer)
        outer.msg_connect(block, "radar", outer, "radar")
        return outer

    top, sink, store = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    first = wrapped(wrapped(coexist.pulse_canceller(RATE)))
    top.connect(source(scene), first, wrapped(coexist.pulse_canceller(RATE)), sink)
    top.msg_connect(first, "radar", store, "store")
    del first
    gc.collect()
    top.run()
    assert np.array_equal(sink.data(), coexist.cancel_pulses(cleaned.samples).samples)
    assert store.num_messages() >= 4


def test_a_branch_can_go_round_it_and_rejoin(scene, cleaned):
    top, feed, sink = gr.top_block(), source(scene), blocks.vector_sink_c()
    block, difference = coexist.pulse_canceller(RATE), blocks.sub_cc()
    block.set_max_output_buffer(1024)
    top.connect(feed, difference, sink)
    top.connect(feed, block, (difference, 1))
    top.run()
    assert np.array_equal(sink.data(), scene - cleaned.samples, equal_nan=True)


def test_a_head_downstream_ends_an_endless_source(scene, cleaned):
    top, block = gr.top_block(), coexist.pulse_canceller(RATE)
    top.connect(source(scene, repeat=True), block)
    sink = Sink(top, block, count=50_000)
    top.run()
    assert np.array_equal(sink.data, cleaned.samples[:50_000])


def test_a_pause_and_a_lock_change_nothing(scene, cleaned):
    top, live, block, sink = start_live(scene, 150_000)
    wait_until(lambda: block.nitems_read(0) == 150_000)
    time.sleep(0.6)
    assert 150_000 - LATENCY <= len(sink.data) < 150_000
    top.lock()
    top.connect(blocks.null_source(1), blocks.head(1, 1), blocks.null_sink(1))
    top.unlock()
    live.allowed = len(scene)
    top.wait()
    assert np.array_equal(sink.data, cleaned.samples)


def test_a_timeout_releases_a_burst(scene):
    top, live, block, sink = start_live(scene[:5000], 3000, flush_timeout=0.2)
    wait_until(lambda: block.nitems_written(0) == 3000)
    live.allowed = 5000
    top.wait()
    canceller = coexist.PulseCanceller()
    parts = [canceller.process(scene[:3000]), canceller.flush()]
    parts += [canceller.process(scene[3000:5000]), canceller.flush()]
    assert np.array_equal(sink.data, np.concatenate([part.samples for part in parts]))


def test_a_second_run_comes_out_whole_with_its_tags(rng):
    samples = noise(rng, 1000)
    top, feed, block = gr.top_block(), source(samples, [tag(7, "mark")]), coexist.pulse_canceller()
    top.connect(feed, block)
    sink = Sink(top, block)
    top.run()
    feed.rewind()
    top.run()
    assert np.array_equal(sink.data, np.tile(samples, 2))
    assert sink.tags == [(7, "mark")] * 2


def test_input_tags_keep_their_places_and_order(scene):
    places = [0, 0, 1, 63, 64, 70_000, len(scene) - 1]
    tags = [tag(place, "mark", pmt.from_long(index)) for index, place in enumerate(places)]
    sink = run(coexist.pulse_canceller(tag_changes=False), scene, tags=tags)
    assert sink.tags == [(place, "mark") for place in places]
    assert sink.tag_values == list(range(len(places)))


@pytest.mark.parametrize("lost", [1234, None])
def test_a_tagged_gap_or_retune_is_skipped(scene, lost):
    before, after = scene[:120_000], scene[121_234:]
    tags = [tag(0, "rx_time", time_value(0, RATE)), tag(0, "rx_freq", pmt.from_double(5e9))]
    tags.append(tag(120_000, "rx_time", time_value(121_234, RATE)))
    tags.append(tag(120_000, "rx_freq", pmt.from_double(5e9 if lost else 6e9)))
    block, canceller = coexist.pulse_canceller(RATE), coexist.PulseCanceller(RATE)
    found = run(block, np.concatenate([before, after]), tags=tags).data
    parts = [canceller.process(before), canceller.skip(lost)]
    parts += [canceller.process(after), canceller.flush()]
    assert np.array_equal(found, np.concatenate([part.samples for part in parts]))
    assert block.report().sample == len(found) + (lost or 0)


def test_reports_and_getters_describe_the_radar(scene):
    runs = []
    for buffer in 0, 2048:
        block = coexist.pulse_canceller(RATE, report_interval=100_000)
        block.set_max_output_buffer(buffer)
        runs.append([pmt.to_python(each) for each in run_for_messages(block, "radar", scene)])
    first, second = ([(each["offset"], each["state"]) for each in found] for found in runs)
    assert first == second
    assert {0, 100_000, 200_000, len(scene) - 1} < {offset for offset, _ in first}
    assert (first[0][1], first[-1][1], block.state()) == ("clear", "locked", "locked")
    assert runs[1][-1]["pri"] == block.pri() == pytest.approx(PRI / RATE, rel=1e-4)
    assert block.pulse_width() == pytest.approx(1e-4, rel=0.1)
    assert block.isr_db() == pytest.approx(25 + 10 * np.log10(100 / PRI), abs=1)
    assert len(block.echoes()) == 1


def test_a_pulse_message_holds_what_was_taken_out(scene, cleaned):
    messages = run_for_messages(coexist.pulse_canceller(RATE), "pulse", scene)
    assert len(messages) >= 2
    for header, samples in map(pmt.to_python, messages):
        span = slice(header["offset"], header["offset"] + len(samples))
        assert np.array_equal(samples, scene[span] - cleaned.samples[span])
        assert np.sum(abs(samples) ** 2) == pytest.approx(100 * 10**2.5, rel=0.1)


def test_spans_are_joined_across_calls_and_cut_at_a_fixed_length():
    joiner = SpanJoiner()
    assert joiner.add([(1, 3), (5, 10)], 10) == [(1, 3)]
    assert joiner.add([(10, MAX_SPAN + 9)], MAX_SPAN + 9) == [(5, MAX_SPAN + 5)]
    assert joiner.add([], MAX_SPAN + 9) == []
    assert joiner.add([], None) == [(MAX_SPAN + 5, MAX_SPAN + 9)]


def test_an_error_comes_out_of_run(scene):
    class Broken(coexist.pulse_canceller):
        def release(self):
            raise KeyError("broken")

    with pytest.raises(KeyError, match="broken"):
        run(Broken(), scene[:100])


def test_the_block_goes_with_its_flowgraph(scene):
    block = coexist.pulse_canceller()
    run(block, scene[:100])
    alive = weakref.ref(block)
    del block
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    "options",
    [
        {"samp_rate": 0},
        {"samp_rate": np.nan},
        {"samp_rate": "fast"},
        {"tag_changes": "yes"},
        {"flush_timeout": 0},
        {"report_interval": 0},
        {"report_interval": 1.5},
    ],
    ids=str,
)
def test_bad_arguments_are_named(options):
    with pytest.raises((TypeError, ValueError), match=f"{next(iter(options))} must"):
        coexist.pulse_canceller(**options)


def test_a_short_look_ahead_holds_no_more_even_within_a_pulse(scene):
    early = coexist.cancel_pulses(scene, RATE, look_ahead=256)
    within = int(early.pulses[-3, 0]) + 300
    top, live, block, sink = start_live(scene, within, look_ahead=256)
    wait_until(lambda: len(sink.data) >= within - 256)
    live.allowed = len(scene)
    top.wait()
    assert np.array_equal(sink.data, early.samples)
    assert spans(sink, KEYS[0]) == list(map(tuple, early.subtracted))
    assert block.state() == "locked"


def test_a_short_look_ahead_gives_whole_pulses_in_messages(scene):
    block = coexist.pulse_canceller(RATE, look_ahead=256)
    pulse = pmt.c32vector_elements(pmt.cdr(run_for_messages(block, "pulse", scene)[-1]))
    assert np.sum(np.abs(pulse) ** 2) == pytest.approx(100 * 10**2.5, rel=0.1)
