# SPDX-License-Identifier: GPL-3.0-or-later
"""`antenna_combiner` gives what the class does, with every sample and tag."""

import numpy as np
import pytest
from gnuradio import blocks, coexist, gr

from flowgraphs import Live, Sink, noise, run, source, tag, wait_until
from scenes.antennas import named_scene, simulated_frames


@pytest.fixture
def samples(rng):
    return named_scene(rng, "Link 16", 400_000, simulated_frames(), 3).samples


@pytest.mark.parametrize(("antennas", "cut"), [(2, 1000), (3, 10_000_000)])
def test_it_gives_the_samples_of_the_class_and_tags_their_spans(samples, antennas, cut):
    block, wanted = coexist.antenna_combiner(antennas), coexist.combine_antennas(samples[:antennas])
    sink = run(block, *samples[:antennas], cut=cut)
    assert np.array_equal(sink.data, wanted.samples)
    assert {key for _, key in sink.tags} == {"radar_nulled"}
    tagged = [np.arange(at, at + n) for (at, _), n in zip(sink.tags, sink.tag_values, strict=True)]
    assert np.array_equal(np.hstack(tagged), np.hstack([np.arange(*s) for s in wanted.combined]))
    assert (block.nulls(), block.faults()) == (1, ())


def test_every_inputs_tags_come_out_and_shared_ones_once(samples):
    top, block = gr.top_block(), coexist.antenna_combiner(2, tag_changes=False)
    shared = [tag(0, "rx_time"), tag(399_999, "last")]
    top.connect(source(samples[0], [*shared, tag(7, "a"), tag(7, "a")]), (block, 0))
    top.connect(source(samples[1], [*shared, tag(200_000, "b")]), (block, 1))
    sink = Sink(top, block)
    top.run()
    assert sink.tags == [(0, "rx_time"), (7, "a"), (7, "a"), (200_000, "b"), (399_999, "last")]


@pytest.mark.parametrize("lengths", [(5000, 3000), (1, 300_000)])
def test_it_ends_with_its_shortest_input(rng, lengths):
    rows = [noise(rng, length) for length in lengths]
    assert np.array_equal(run(coexist.antenna_combiner(2), *rows).data, rows[0][: min(lengths)])


def test_a_branch_may_go_round_it(rng):
    rows, top, block = noise(rng, 2, 700_000), gr.top_block(), coexist.antenna_combiner(2)
    first, less, sink = source(rows[0]), blocks.sub_cc(), blocks.vector_sink_c()
    top.connect(first, block, less, sink)
    top.connect(source(rows[1]), (block, 1))
    top.connect(first, (less, 1))
    top.run()
    assert np.array_equal(sink.data(), np.zeros(700_000))


def test_held_samples_go_out_after_the_timeout(rng):
    top, block = gr.top_block(), coexist.antenna_combiner(2, flush_timeout=0.05)
    rows, sink = noise(rng, 2, 5000), Sink(top, block)
    feeds = Live(rows[0], 3000), Live(rows[1], 4000)
    for port, feed in enumerate(feeds):
        top.connect(feed, (block, port))
    top.start()
    wait_until(lambda: block.nitems_written(0) == 3000)
    feeds[0].allowed = feeds[1].allowed = 5000
    top.wait()
    assert np.array_equal(sink.data, rows[0])


def test_a_dead_input_is_named(samples):
    block = coexist.antenna_combiner(2)
    with pytest.warns(UserWarning, match="antenna 1 is dead"):
        sink = run(block, samples[0], 0 * samples[1])
    assert np.array_equal(sink.data, samples[0])
    assert len(block.faults()) == 1


def test_recording_source_combines_a_recordings_antennas(tmp_path, samples):
    np.save(tmp_path / "a.npy", samples)
    wanted = coexist.combine_antennas(samples).samples
    assert np.array_equal(run(coexist.recording_source(tmp_path / "a.npy")).data, wanted)
    assert coexist.recording_source(tmp_path / "a.npy", outputs=None).outputs() == 3
