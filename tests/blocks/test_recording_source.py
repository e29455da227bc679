# SPDX-License-Identifier: GPL-3.0-or-later
"""The source block, and File Meta recordings from the stock sink."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, gr
from gnuradio.coexist._cli import main
from gnuradio.coexist._recordings import open_recording
from gnuradio.coexist._recordings.gaps import gaps_in
from gnuradio.coexist._tracking.stamps import Gap
from gnuradio.grc.core.platform import Platform

import containers
from damage import check_damaged_copies
from flowgraphs import Sink, noise, run, source, tag
from folders import ROOT

RATE = 1e6
DETACHED = pytest.mark.parametrize("detached", [False, True])


def stamp(offset, whole, fraction):
    value = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
    return tag(offset, "rx_time", value)


def record(path, samples, tags=(), *, detached=False, segment=1000):
    sink = blocks.file_meta_sink(
        samples.itemsize,
        str(path),
        RATE,
        1,
        blocks.GR_FILE_FLOAT,
        samples.dtype.kind == "c",
        segment,
        pmt.make_dict(),
        detached,
    )
    top = gr.top_block()
    top.connect(source(samples, tags), sink)
    top.run()
    sink.close()


def read(path, **options):
    with open_recording(path, **options) as recording:
        return np.concatenate(list(recording.blocks(777))), recording


@pytest.fixture
def samples(rng):
    return noise(rng, 4500).astype(np.complex64)


@DETACHED
def test_file_meta_gives_back_the_samples_and_the_tags(tmp_path, samples, detached):
    tags = [
        stamp(0, 7, 0.25),
        tag(0, "rx_freq", pmt.from_double(2.4e9)),
        tag(1200, "note", pmt.to_pmt({"gain": [1, 2.5, "x", 1j, None]})),
        stamp(2500, 9, 0.5),
        stamp(3100, 9, 0.5006),
        tag(3100, "rx_freq", pmt.from_double(2.5e9)),
    ]
    record(tmp_path / "a b.dat", samples, tags, detached=detached)
    sink = run(coexist.recording_source(tmp_path / "a b.dat"), cut=333)
    np.testing.assert_array_equal(sink.data, samples)
    assert dict(zip(sink.tags, sink.tag_values, strict=True)) == {
        (0, "rx_rate"): RATE,
        **{(sent.offset, str(sent.key)): pmt.to_python(sent.value) for sent in tags},
    }
    _, recording = read(tmp_path / ("a b.dat.hdr" if detached else "a b.dat"))
    assert (recording.rate, recording.length, len(recording.files)) == (RATE, 4500, 1 + detached)
    assert recording.metadata["captures"][-1] == {
        "core:sample_start": 3100,
        "core:frequency": 2.5e9,
        "core:datetime": "1970-01-01T00:00:09.500600000000Z",
    }


@DETACHED
def test_any_segments_and_tags(tmp_path, rng, detached):
    for trial in range(15):
        samples = noise(rng, rng.integers(10, 3000)).astype(np.complex64)
        offsets = sorted(rng.choice(len(samples), 5, replace=False).tolist())
        values = noise(rng, 5, 3).astype(np.complex64)
        tags = [tag(at, "taps", pmt.to_pmt(v)) for at, v in zip(offsets, values, strict=True)]
        path = tmp_path / f"{trial}.cf32"
        record(path, samples, tags, detached=detached, segment=int(rng.integers(50, 2000)))
        found, recording = read(path)
        np.testing.assert_array_equal(found, samples)
        assert [found.offset for found in recording.tags] == [0, 0, *offsets]
        np.testing.assert_array_equal([found.value for found in recording.tags[2:]], values)


@DETACHED
def test_a_cut_or_unclosed_file_keeps_its_whole_samples(tmp_path, samples, detached):
    path = tmp_path / "a.dat"
    record(path, samples, detached=detached)
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.warns(UserWarning, match="truncated"):
        np.testing.assert_array_equal(read(path)[0], samples[:-1])
    headers = tmp_path / "a.dat.hdr" if detached else path
    length = b"bytes\x0b" + (500 * 8).to_bytes(8, "big")
    assert length in headers.read_bytes()
    headers.write_bytes(headers.read_bytes().replace(length, b"bytes\x0b" + bytes(8)))
    with pytest.warns(UserWarning, match="mid-sample"):
        np.testing.assert_array_equal(read(path)[0], samples[:-1])


def test_a_damaged_header_is_read_or_refused_in_one_line(tmp_path, rng, samples):
    record(tmp_path / "a.dat", samples[:30], [tag(0, "rx_freq", pmt.from_double(1))], segment=9)
    check_damaged_copies(rng, tmp_path / "b.dat", [(tmp_path / "a.dat").read_bytes()] * 400, read)


def test_bad_recordings_are_refused_when_the_block_is_made(tmp_path, samples):
    deep = pmt.PMT_T
    for _ in range(40):
        deep = pmt.make_tuple(deep)
    record(tmp_path / "real", samples.real.copy())
    record(tmp_path / "deep", samples, [tag(5, "deep", deep)])
    record(tmp_path / "good", samples)
    for name, options, cause in [
        ("real", {}, "not one channel of IQ"),
        ("deep", {}, "32 deep"),
        ("good", {"samp_rate": 2e6}, "contradicts"),
        ("good", {"format": "ci16"}, "contradicts the sample type"),
        ("absent.cf32", {}, "check the path"),
    ]:
        with pytest.raises(ValueError, match=cause):
            coexist.recording_source(tmp_path / name, **options)


def test_repeat_sends_the_samples_and_the_tags_again(tmp_path, samples):
    samples.tofile(tmp_path / "a.bin")
    block = coexist.recording_source(tmp_path / "a.bin", "cf32", 2e6, repeat=True)
    sink = run(block, count=10_000)
    np.testing.assert_array_equal(sink.data, np.resize(samples, 10_000))
    assert sink.tags == [(0, "rx_rate"), (4500, "rx_rate"), (9000, "rx_rate")]
    assert sink.tag_values == [block.samp_rate()] * 3 == [2e6] * 3


def test_a_raw_file_needs_no_rate(tmp_path, samples):
    samples.tofile(tmp_path / "a.cf32")
    sink = run(coexist.recording_source(tmp_path / "a.cf32"))
    np.testing.assert_array_equal(sink.data, samples)
    assert not sink.tags


@DETACHED
def test_clean_keeps_the_start_and_the_overflows_in_sigmf(tmp_path, samples, detached):
    start = 1_700_000_000
    tags = [stamp(0, start, 0.25), stamp(2500, start, 0.253), stamp(3100, start + 1, 0.2536005)]
    record(tmp_path / "a.dat", samples, tags, detached=detached)
    assert main(["clean", str(tmp_path / "a.dat"), str(tmp_path / "b.sigmf-meta")]) == 0
    before, after = (read(tmp_path / name)[1] for name in ("a.dat", "b.sigmf-meta"))
    assert after.metadata["captures"][0]["core:datetime"] == "2023-11-14T22:13:20.250000000000Z"
    assert [each for each in after.tags if each.key == "rx_time"] == [
        each for each in before.tags if each.key == "rx_time"
    ]
    assert gaps_in(after) == gaps_in(before)
    assert gaps_in(after)[0] == (2500, Gap(500, True))
    assert not gaps_in(after)[1][1].exact


def test_the_sinks_own_clock_is_no_date(tmp_path, samples):
    record(tmp_path / "a.dat", samples)
    assert read(tmp_path / "a.dat")[1].metadata["captures"] == [{"core:sample_start": 0}]


def test_a_wrong_type_is_mended_and_the_tags_stay_on_their_samples(tmp_path, samples):
    # Negative ones would make NaNs, whose bits the vector source changes.
    shorts = abs(900 * samples.view(np.float32)).astype("<i2")
    record(tmp_path / "a.dat", shorts.view(np.complex64), [tag(700, "note", pmt.PMT_T)])
    block = coexist.recording_source(tmp_path / "a.dat")
    with pytest.warns(UserWarning, match="give --sample-type ci16"):
        run(block)
    assert block.misread()
    sink = run(block := coexist.recording_source(tmp_path / "a.dat", sample_type="ci16"))
    np.testing.assert_array_equal(sink.data, (shorts / 2**15).view(complex))
    assert (sink.tags[-1], block.misread()) == ((1400, "note"), False)


def test_a_variable_with_i_and_q_exchanged_on_every_pass(tmp_path, samples):
    (tmp_path / "a.mat").write_bytes(containers.mat({"tx": samples[:9], "rx": samples}))
    block = coexist.recording_source(tmp_path / "a.mat", repeat=True, variable="rx", swap_iq=True)
    sink = run(block, count=10_000)
    np.testing.assert_array_equal(sink.data, np.resize(1j * samples.conj(), 10_000))


@pytest.mark.parametrize("cut", [333, 10_000_000])
def test_each_antenna_has_a_port_with_all_the_tags(tmp_path, samples, cut):
    record(tmp_path / "a.dat", samples, [tag(700, "note")])
    np.save(tmp_path / "b.npy", [2 * samples, samples[::-1]])
    paths = [tmp_path / "a.dat", tmp_path / "b.npy"]
    top, block = gr.top_block(), coexist.recording_source(paths, outputs=3)
    sinks = [Sink(top, block, port) for port in range(3)]
    top.run(cut)
    for sink, row in zip(sinks, [samples, 2 * samples, samples[::-1]], strict=True):
        np.testing.assert_array_equal(sink.data, row)
        assert sorted(sink.tags) == [(0, "rx_rate"), (0, "rx_time"), (700, "note")]


def test_one_antenna_is_taken_on_every_pass(tmp_path, samples):
    np.save(tmp_path / "a.npy", samples.reshape(-1, 2))
    sink = run(coexist.recording_source(tmp_path / "a.npy", repeat=True, antenna=1), count=5000)
    np.testing.assert_array_equal(sink.data, np.resize(samples[1::2], 5000))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"outputs": 3}, "outputs must be 1 or the number of antennas, which is 2"),
        ({"outputs": 2, "antenna": 0}, "outputs must be 1"),
        ({"antenna": 2}, "not among the 2 antennas"),
    ],
)
def test_outputs_and_antenna_must_fit_the_recording(tmp_path, samples, options, cause):
    np.save(tmp_path / "a.npy", samples.reshape(2, -1))
    with pytest.raises(ValueError, match=cause):
        coexist.recording_source(tmp_path / "a.npy", **options)


def test_companion_lists_the_files_that_are_named_and_draws_the_ports(tmp_path, samples):
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    platform.build_library([*platform.config.block_paths, str(ROOT / "grc")])
    flowgraph = platform.make_flow_graph()
    block = flowgraph.new_block("coexist_recording_source")
    for key, row in ("path", samples), ("path3", -samples):
        row.tofile(path := tmp_path / f"it's {key}.cf32")
        block.params[key].set_value(str(path))
    block.params["outputs"].set_value("2")
    flowgraph.rewrite()
    assert [port.key for port in block.sources] == ["0", "1"]
    top, made = gr.top_block(), eval(block.templates.render("make"), {"coexist": coexist})
    sinks = [Sink(top, made, port) for port in range(2)]
    top.run()
    np.testing.assert_array_equal([sink.data for sink in sinks], [samples, -samples])
