# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that cancel on raw samples load and save radar profiles."""

from functools import partial

import pytest
from gnuradio import blocks, coexist, gr

from flowgraphs import run, source
from scenes.profiles import CHIRP, heard, learnt

MAKERS = {
    "pulse_canceller": partial(coexist.pulse_canceller, 20e6),
    "wifi_rx": coexist.wifi_rx,
    "ofdm_rx": partial(coexist.ofdm_rx, samp_rate=20e6),
}


def run_through(block, samples):
    top, output = gr.top_block(), block.to_basic_block().output_signature()
    sinks = [blocks.null_sink(output.sizeof_stream_item(0))] if output.max_streams() else []
    top.connect(source(samples), block, *sinks)
    top.run()


@pytest.mark.parametrize("name", MAKERS)
def test_what_a_block_saves_cancels_from_the_first_pulse(rng, tmp_path, name):
    block = MAKERS[name](save_profile=tmp_path / "p.json")
    run_through(block, heard(rng, CHIRP, 15e-3).samples)
    assert (len(block.profile()), block.profile().samp_rate) == (1, 20e6)
    later = heard(rng, CHIRP, 3e-3)
    cleaned = run(coexist.pulse_canceller(20e6, profile=str(tmp_path / "p.json")), later.samples)
    assert later.error_db(cleaned.data) <= -10


@pytest.mark.parametrize("name", MAKERS)
def test_a_block_knows_a_stored_radar_by_its_first_pulse(rng, name):
    block, samples = MAKERS[name](profile=""), heard(rng, CHIRP, 2.5e-3).samples
    block.set_profile(learnt(rng, CHIRP, pulses=20))
    run_through(block, samples[:40_000])
    assert block.pulse_width() == pytest.approx(CHIRP.width, rel=0.05)


@pytest.mark.parametrize("name", MAKERS)
def test_a_bad_file_is_refused_before_the_flowgraph_starts(tmp_path, name):
    with pytest.raises(FileNotFoundError, match=r"absent\.json"):
        MAKERS[name](profile=tmp_path / "absent.json")
    with pytest.raises(ValueError, match="cannot write"):
        MAKERS[name](save_profile=tmp_path / "absent" / "p.json")
    with pytest.raises(TypeError, match="save_profile must be a path"):
        MAKERS[name](save_profile=True)


def test_a_profile_that_cannot_be_written_ends_the_run_with_the_cause(rng, tmp_path):
    (folder := tmp_path / "gone").mkdir()
    block = coexist.pulse_canceller(save_profile=folder / "p.json")
    folder.rmdir()
    with pytest.raises(ValueError, match="cannot write"):
        run_through(block, heard(rng, CHIRP, 1e-3).samples)
