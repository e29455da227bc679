# SPDX-License-Identifier: GPL-3.0-or-later
"""A file for each antenna, given as a list or by a SigMF collection."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.coexist._recordings import RecordingError, create_recording, open_recording
from gnuradio.coexist._recordings.samples import RAW_FORMATS
from numpy.testing import assert_array_equal

import containers
from containers import RATE, read

CODES = np.random.default_rng(1).normal(0, 900, (4, 3000, 2)).round().astype("<i2")
ROWS = (CODES @ [1, 1j] / 2**15).astype(np.complex64)

pytestmark = [
    pytest.mark.usefixtures("in_folder"),
    pytest.mark.filterwarnings("error::UserWarning"),
]


def pair(row, *captures, stem=None, datatype="ci16_le", rate=RATE):
    fields = {"core:sample_rate": rate, "core:version": "1.2.0"}
    files = containers.sigmf(
        CODES[row].tobytes(),
        datatype,
        fields,
        stem or f"rx{row}",
        captures=captures,
        annotations=[],
    )
    for name, data in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(data)
    return next(iter(files))


def capture(start=0, **fields):
    return {"core:sample_start": start} | {f"core:{key}": value for key, value in fields.items()}


def collection(streams, name="set.sigmf-collection"):
    Path(name).write_text(json.dumps({"collection": {"core:streams": streams}}))
    return name


def test_files_of_any_format_are_the_antennas_in_turn():
    CODES[1].tofile("b.ci16")
    np.save("c.npy", ROWS[2:])
    paths = pair(0, capture(frequency=5e9)), Path("b.ci16"), "c.npy"
    with open_recording(paths) as recording:
        assert (recording.antennas, recording.length, recording.rate) == (4, 3000, RATE)
        assert [tag.value for tag in recording.tags] == [RATE, 5e9]
        assert recording.rereadable()
        for size in 77, 1000:
            assert_array_equal(np.hstack(list(recording.blocks(size))), ROWS)
    assert_array_equal(read(paths, swap_iq=True)[0], 1j * ROWS.conj())
    for antenna, row in enumerate(ROWS):
        found, recording = read(paths, antenna=antenna)
        assert (recording.antennas, recording.rate, found.tolist()) == (1, RATE, row.tolist())
    assert read(["b.ci16"])[0].shape == (3000,)


@pytest.mark.parametrize("antenna", [None, 0])
def test_none_of_the_files_can_be_overwritten(antenna):
    pair(0), pair(1)
    like = read(name := collection([["rx0", ""], ["rx1", ""]]), antenna=antenna)[1]
    for target in name, "rx0.sigmf-data", "rx1.sigmf-meta":
        with pytest.raises(RecordingError, match="is the input"):
            create_recording(target, rate=RATE, format="cf32", like=like)


def test_the_same_type_is_the_common_one_or_holds_them_all():
    sigmf = pytest.importorskip("sigmf")
    ROWS[2].tofile("c.cf32")
    for second, datatype in (pair(1), "ci16_le"), ("c.cf32", "cf32_le"):
        like = read([pair(0), second])[1]
        with create_recording("out.sigmf-meta", rate=RATE, format="same", like=like) as writer:
            writer.write(ROWS[0])
        found = sigmf.fromfile("out.sigmf-meta")
        assert found.get_global_field("core:datatype") == datatype
        assert_array_equal(found.read_samples(), ROWS[0])


def test_a_wrong_type_in_any_file_shows_and_is_mended():
    paths = [pair(0), pair(1, datatype="cu16_le")]
    with pytest.warns(UserWarning, match="rx1.* give --sample-type ci16"):
        assert read(paths)[1].misread
    assert_array_equal(read(paths, sample_type="ci16")[0], ROWS[:2])
    with open_recording([pair(row, datatype="ci8") for row in (0, 1)]) as recording:
        recording.retype(RAW_FORMATS["ci16"])
        assert (recording.length, recording.sample_type.name) == (3000, "ci16_le")
        assert_array_equal(next(recording.blocks()), ROWS[:2])


@pytest.mark.parametrize("length", [999, 1000, 2999])
@pytest.mark.parametrize("name", ["b.cf32", "b.csv"])
def test_unequal_lengths_are_read_to_the_shortest(name, length):
    ROWS[1, :length].tofile("b.cf32")
    np.savetxt("b.csv", ROWS[1, :length, None].view(np.float32))
    found, recording, [warning] = containers.read_warned([pair(0), name])
    assert f"(rx0.sigmf-meta has 3,000, {name} has {length:,})" in warning
    assert_array_equal(found, ROWS[:2, :length])
    assert recording.length == (None if name == "b.csv" else length)


def test_rates_must_agree():
    paths = [pair(0), pair(1, rate=1e6)]
    with pytest.raises(
        RecordingError, match=r"rx0.* 20000000 samples per second and rx1.* 1000000"
    ):
        read(paths)
    assert read(paths, rate=2e6, force_rate=True)[1].tags[0].value == 2e6


def test_files_tuned_apart_can_only_be_read_singly():
    paths = [pair(0, capture(frequency=5e9)), pair(1, capture(frequency=5.02e9))]
    with pytest.raises(RecordingError, match=r"tuned to 5000000000 Hz .* --antenna"):
        read(paths)
    assert read(paths, antenna=1)[1].tags[-1].value == 5.02e9


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([], [capture(700, global_index=800)]),
        ([capture(700, global_index=801)], [capture(700, global_index=800)]),
        ([capture(700, frequency=2e9)], [capture(700, frequency=3e9)]),
    ],
)
def test_gaps_and_retunes_that_differ_are_placed(first, second):
    with pytest.warns(UserWarning, match="rx0.* and rx1.* from sample 700 they may be out of step"):
        read([pair(0, capture(), *first), pair(1, capture(), *second)])


def test_gaps_that_agree_are_kept():
    captures = capture(), capture(700, global_index=800)
    assert read([pair(0, *captures), pair(1, *captures)])[1].gaps == {700: 100}


def test_only_starts_further_apart_than_a_hosts_clock_explains_are_named():
    first, near, far = (
        pair(row, capture(datetime=f"2020-01-01T00:00:{second}Z"))
        for row, second in enumerate(["00", "00.02", "30"])
    )
    read([first, near])
    with pytest.warns(UserWarning, match="rx2.sigmf-meta starts 30 s after rx0"):
        read([far, first])


@pytest.mark.parametrize(
    ("paths", "cause"),
    [([], "list of files is empty"), (["rx0", "-"], "standard input"), (["rx0", "b.npy"], "b.npy")],
)
def test_a_bad_list_is_refused(paths, cause):
    pair(0)
    with pytest.raises(RecordingError, match=cause):
        read(paths)


@pytest.mark.parametrize("absolute", [False, True])
def test_a_collection_from_the_sigmf_package(absolute):
    sigmf = pytest.importorskip("sigmf")
    names = [pair(2, capture()), pair(0, capture(), stem="rx.0"), pair(1, capture(), stem="sub/rx")]
    names = [str(Path(name).absolute()) if absolute else name for name in names]
    sigmf.SigMFCollection(names, skip_checksums=True).tofile("set.sigmf-collection")
    found, recording = read("set.sigmf-collection")
    assert_array_equal(found, ROWS[[2, 0, 1]])
    assert recording.name == "set.sigmf-collection"


def test_a_collection_that_was_moved_or_unpacked():
    pair(0), pair(1), pair(2, stem="rx2/rx2")
    name = collection([{"name": "/elsewhere/rx0"}, {"name": "C:\\data\\rx1"}, {"name": "rx2"}])
    assert_array_equal(read(name)[0], ROWS[:3])
    assert_array_equal(read(collection([{"name": "rx1"}]))[0], ROWS[1])


@pytest.mark.parametrize(
    ("streams", "cause"),
    [
        ([], "no core:streams list"),
        ("rx0", "no core:streams list"),
        ([{"hash": "0"}], "has no name"),
        ([{"name": "rx1"}, {"name": "rx1"}], "twice"),
        ([{"name": "rx1"}, {"name": "rx2"}], "'rx2', which is missing"),
        ([{"name": "../rx0"}], "missing"),
        ([{"name": "x" * 999}], "missing"),
        ([{"name": "rx1\0\ud800"}], "missing"),
    ],
)
def test_a_bad_collection_is_refused(streams, cause):
    pair(0), pair(1, stem="sub/rx1")
    with pytest.raises(RecordingError, match=cause):
        read(collection(streams, "sub/set.sigmf-collection"))
