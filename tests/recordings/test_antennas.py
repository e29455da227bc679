# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas in one file, against NumPy, SciPy and the sigmf package."""

import json
import os
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from gnuradio.coexist._recordings import RecordingError, create_recording, open_recording
from numpy.testing import assert_array_equal
from scipy.io import savemat

import containers
from containers import RATE, read

CODES = np.random.default_rng(1).normal(0, 900, (3, 500, 2)).round().astype("<i2")
ROWS = (CODES @ [1, 1j] / 2**15).astype(np.complex64)
SHORTS = CODES.swapaxes(0, 1).tobytes()
THREE = {"core:num_channels": 3}
ARRAYS = {
    "rows": ROWS,
    "columns": ROWS.T.copy(),
    "fortran-rows": np.asfortranarray(ROWS),
    "fortran-columns": ROWS.T,
    "big-endian": ROWS.astype(">c16"),
    "spare-axis": ROWS[:, None],
}

pytestmark = [
    pytest.mark.usefixtures("in_folder"),
    pytest.mark.filterwarnings("error::UserWarning"),
]


def write(files):
    for name, data in files.items():
        Path(name).write_bytes(data)
    return next(iter(files))


def check(path, **options):
    """Every way to read the file gives ROWS."""
    with open_recording(path, need_rate=False, **options) as recording:
        assert (recording.antennas, recording.length) == ROWS.shape
        for size in 1, 77, 500, 4096:
            blocks = list(recording.blocks(size))
            assert {block.shape for block in blocks[:-1]} <= {(3, size)}
            assert all(each.flags.c_contiguous and each.dtype == np.complex64 for each in blocks)
            assert_array_equal(np.hstack(blocks), ROWS)
    assert_array_equal(read(path, swap_iq=True, **options)[0], 1j * ROWS.conj())
    for antenna, row in enumerate(ROWS):
        found, recording = read(path, 77, antenna=antenna, **options)
        assert (recording.antennas, recording.length, found.shape) == (1, 500, (500,))
        assert "core:num_channels" not in recording.metadata["global"]
        assert_array_equal(found, row)


@pytest.mark.parametrize("layout", ARRAYS)
def test_npy_in_a_file_and_through_a_pipe(layout):
    np.save("a.npy", ARRAYS[layout])
    check("a.npy")
    os.mkfifo("pipe.npy")
    feed = threading.Thread(target=write, args=[{"pipe.npy": containers.npy(ARRAYS[layout])}])
    feed.start()
    assert_array_equal(read("pipe.npy", 77)[0], ROWS)
    feed.join()


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}], ids=str)
@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_matlab(layout, options):
    savemat("a.mat", {"rx": ARRAYS[layout], "fs": RATE, "fc": 5e9}, **options)
    check("a.mat")
    assert [tag.value for tag in read("a.mat", antenna=2)[1].tags] == [RATE, 5e9]


def test_a_matlab_vector_comes_before_a_matrix_unless_that_is_named():
    savemat("a.mat", {"Y": ROWS, "rx": ROWS[1]})
    with pytest.warns(UserWarning, match="rx is read, and not Y; --variable"):
        assert_array_equal(read("a.mat")[0], ROWS[1])
    check("a.mat", variable="Y")
    savemat("a.mat", {"tx": ROWS, "rx": ROWS})
    with pytest.raises(RecordingError, match=r"tx \(3x500\), rx \(3x500\); choose one"):
        read("a.mat")


def test_iq_tar():
    check(write({"a.iq.tar": containers.iq_tar(SHORTS, "int16", 500, NumberOfChannels=3)}))


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_what_the_sigmf_package_writes(name):
    sigmf = pytest.importorskip("sigmf")
    Path("a.sigmf-data").write_bytes(SHORTS)
    made = sigmf.SigMFFile(
        data_file="a.sigmf-data", global_info={"core:datatype": "ci16_le", **THREE}
    )
    made.add_capture(0)
    made.tofile(name)
    check(name)


def test_sigmf_captures_count_the_samples_of_one_antenna():
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 100, "core:header_bytes": 7, "core:global_index": 130}
        | {"core:frequency": 5e9},
    ]
    data = b"first" + SHORTS[:1200] + b"another" + SHORTS[1200:] + b"end"
    fields = THREE | {"core:trailing_bytes": 3}
    check(name := write(containers.sigmf(data, "ci16_le", fields, captures=captures)))
    recording = read(name)[1]
    assert (recording.gaps, recording.tags[-1].offset) == ({100: 30}, 100)


@pytest.mark.parametrize("options", [{}, {"sample_type": "ci16"}], ids=str)
def test_real_channels_are_not_antennas(options):
    name = write(containers.sigmf(SHORTS, "ri16_le", {"core:num_channels": 2}))
    with pytest.raises(RecordingError, match=r"real samples .*not IQ"):
        read(name, **options)


@pytest.mark.parametrize("shape", [(500,), (500, 1), (1, 500), (1, 1, 500)])
def test_a_vector_of_any_shape_is_one_antenna(shape):
    np.save("a.npy", ROWS[0].reshape(shape))
    for antenna in None, 0:
        found, recording = read("a.npy", antenna=antenna)
        assert (recording.antennas, found.tolist()) == (1, ROWS[0].tolist())


@pytest.mark.parametrize(
    ("array", "antenna", "cause"),
    [
        (ROWS[:, :3], None, "square, 3 by 3"),
        (ROWS[:, :0], None, "empty"),
        (ROWS[:2].real.T, None, "not IQ"),
        (ROWS, 3, "--antenna 3 is not among the 3 antennas .* give 0 to 2"),
        (ROWS, -1, "--antenna -1"),
        (ROWS[0], 1, "one antenna .* leave it out"),
    ],
)
def test_refusals_name_the_cause(array, antenna, cause):
    np.save("a.npy", array)
    with pytest.raises(RecordingError, match=cause):
        read("a.npy", antenna=antenna)


@pytest.mark.parametrize(("layout", "left"), [("rows", 495), ("columns", 498)])
def test_a_cut_file_keeps_the_samples_that_every_antenna_has(layout, left):
    write({"a.npy": containers.npy(ARRAYS[layout])[:-35]})
    with pytest.warns(UserWarning, match="truncated"):
        assert_array_equal(read("a.npy")[0], ROWS[:, :left])


def test_a_file_cut_before_its_last_row_is_refused():
    write({"a.npy": containers.npy(ROWS)[:-4000]})
    with pytest.raises(RecordingError, match="truncated before the last of its 3 antennas"):
        read("a.npy")


def test_another_type_keeps_each_antenna_in_its_place():
    np.save("rows.npy", CODES.reshape(3, -1).view(np.complex64))
    np.save("columns.npy", np.frombuffer(SHORTS, np.complex64).reshape(-1, 3))
    for name in "rows.npy", "columns.npy":
        check(name, sample_type="ci16")


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.npy", None), ("a.npy", "cf64"), ("a.sigmf-meta", "ci16"), ("a.sigmf", None)],
)
def test_others_read_what_is_written(name, kind):
    with create_recording(name, rate=RATE, format=kind, antennas=3) as writer:
        for block in np.split(ROWS, [1, 1, 200], axis=1):
            writer.write(block)
        writer.annotate(490, 50, "pulse")
    check(name)
    if name == "a.npy":
        assert_array_equal(np.load(name), ROWS)
        return
    found = pytest.importorskip("sigmf").fromfile(name)
    found.validate()
    assert_array_equal(found[:].T if kind is None else found.read_samples().T, ROWS)
    assert found.get_annotations()[0]["core:sample_count"] == 10


@pytest.mark.parametrize("antenna", [None, 1])
def test_one_antenna_inherits_nothing_that_describes_several(antenna):
    sigmf = pytest.importorskip("sigmf")
    fields = THREE | {"core:sha512": "0", "spatial:channel_index": 0, "core:author": "me"}
    captures = [{"core:sample_start": 0, "spatial:element_geometry": [{"unknown": True}] * 3}]
    like = read(
        write(containers.sigmf(SHORTS, "ci16_le", fields, captures=captures)), antenna=antenna
    )[1]
    with create_recording("b.sigmf-meta", rate=RATE, format="same", like=like) as writer:
        writer.write(ROWS[1])
    assert_array_equal(sigmf.fromfile("b.sigmf-meta").read_samples(), ROWS[1])
    text = Path("b.sigmf-meta").read_text()
    assert "num_channels" not in text
    assert "spatial" not in text
    assert json.loads(text)["global"]["core:author"] == "me"


@pytest.mark.parametrize("name", ["a.cf32", "a.wav", "a.mat", "-"])
def test_a_format_for_one_antenna_names_those_for_several(name):
    with pytest.raises(RecordingError, match=r"cannot hold 2 antennas .*SigMF.*\.npy"):
        create_recording(name, rate=RATE, format="ci16", antennas=2)


def test_a_writer_takes_only_its_own_shape():
    with create_recording("a.sigmf", rate=RATE, antennas=3) as writer:
        for block in ROWS.T, ROWS[:, 0], ROWS[:2]:
            with pytest.raises(ValueError, match=r"shape \(3, n\)"):
                writer.write(block)
    with (
        pytest.warns(UserWarning, match="no more samples than antennas"),
        create_recording("a.npy", rate=RATE, antennas=3) as writer,
    ):
        writer.write(ROWS[:, :2])


@pytest.mark.parametrize("source", ["rows.npy", "columns.npy", ["one.npy", "one.npy"]], ids=str)
def test_memory_does_not_grow_with_the_file(source):
    count = 1 << 20
    for name, shape in ("rows", (2, count)), ("columns", (count, 2)), ("one", (count,)):
        np.lib.format.open_memmap(f"{name}.npy", "w+", np.complex64, shape).flush()
    tracemalloc.start()
    try:
        with (
            open_recording(source, rate=RATE) as recording,
            create_recording("out.npy", rate=RATE, antennas=2) as writer,
        ):
            for block in recording.blocks(8192):
                writer.write(block)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()
    assert writer.length == count
