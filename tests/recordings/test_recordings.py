# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw, .npy and SigMF recordings, against bytes laid out here and against the sigmf package."""

import json
import os
import resource
import shutil
import sys
import tarfile
import threading
import tracemalloc

import numpy as np
import pytest
from gnuradio.coexist import RecordingError, open_recording
from gnuradio.coexist._recordings import Tag, create_recording, parse_rate

from damage import check_damaged_copies

TYPES = {"ci8": "i1", "cu8": "u1"} | {
    f"c{kind}{bits}_{order}": f"{mark}{kind}{bits // 8}"
    for kind, bits in [("f", 32), ("f", 64), ("i", 16), ("i", 32), ("u", 16), ("u", 32)]
    for order, mark in [("le", "<"), ("be", ">")]
}
EXTENSIONS = {
    **dict.fromkeys(["cf32", "FC32", "cFile"], "cf32_le"),
    **dict.fromkeys(["ci16", "CS16", "sc16", "c16"], "ci16_le"),
    "cf64": "cf64_le",
    "ci8": "ci8",
    "cs8": "ci8",
    "Cu8": "cu8",
}
START = "core:sample_start"


def signal(count=100, seed=0, datatype="cf32_le"):
    """Stored bytes, and the samples that they stand for."""
    codes = np.random.default_rng(seed).integers(-128, 128, 2 * count)
    dtype = np.dtype(TYPES[datatype])
    step = 1 / 128 if dtype.kind == "f" else 256 ** (dtype.itemsize - 1)
    data = ((codes + 128 * (dtype.kind == "u")) * step).astype(dtype).tobytes()
    return data, ((codes + 0.5 * (datatype == "cu8")) / 128).view(complex)


def read(path, size=37, **options):
    with open_recording(path, **{"rate": 1e6} | options) as recording:
        blocks = list(recording.blocks(size))
    assert all(len(b) == size for b in blocks[:-1])
    assert all(b.dtype == np.complex64 and 0 < len(b) <= size for b in blocks)
    assert recording.length in (None, sum(map(len, blocks)))
    return np.concatenate(blocks)


def pair(folder, data, fields=(), captures=({},), encoding="utf-8", **sections):
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, **dict(fields)}
    text = json.dumps({"global": fields, "captures": captures, **sections}, ensure_ascii=False)
    (folder / "запись 1.5.sigmf-data").write_bytes(data)
    (meta := folder / "запись 1.5.sigmf-meta").write_text(text, encoding)
    return meta


def copy(source, target, **options):
    with (
        open_recording(source, rate=1e6) as recording,
        create_recording(target, rate=1e6, like=recording, **options) as writer,
    ):
        for block in recording.blocks(33):
            writer.write(block)
        writer.annotate(90, 50, "late")
        writer.annotate(3, 4, "early")


def refused(path, cause, **options):
    with pytest.raises(RecordingError, match=cause) as caught:
        open_recording(path, **options)
    assert "\n" not in str(caught.value)
    assert "; " in str(caught.value)


def test_rates():
    for text in "2.56e6", "2.56M", "2.56MHz", " 2560 kS/s", "2.56\u00a0Msps", "2560000":
        assert parse_rate(text) == 2_560_000
    for text in "", "0", "-1M", "nan", "inf", "1e999", "2,56M", "fast":
        with pytest.raises(RecordingError, match="not a sample rate"):
            parse_rate(text)


@pytest.mark.parametrize(("extension", "datatype"), EXTENSIONS.items())
def test_raw_files_read_and_round_trip(tmp_path, extension, datatype):
    data, samples = signal(2000, datatype=datatype)
    (path := tmp_path / f"雷达 a.{extension}").write_bytes(data)
    assert np.array_equal(read(path), samples)
    copy(path, tmp_path / f"b.{extension}")
    assert (tmp_path / f"b.{extension}").read_bytes() == data


@pytest.mark.parametrize("seed", range(42))
def test_any_sigmf_layout_gives_the_same_samples(tmp_path, seed):
    rng = np.random.default_rng(seed)
    datatype, count = list(TYPES)[seed % len(TYPES)], int(rng.integers(10, 500))
    data, samples = signal(count, seed, datatype)
    width, offset, trailing = len(data) // count, int(rng.choice([0, 1000])), int(rng.integers(9))
    starts = [0, *sorted(rng.choice(range(1, count), rng.integers(4), replace=False).tolist())]
    captures, stored = [], b""
    for start, end in zip(starts, [*starts[1:], count], strict=True):
        header = int(rng.integers(12))
        captures.append({START: start + offset, "core:header_bytes": header})
        stored += rng.bytes(header) + data[start * width : end * width]
    if seed % 2:
        del captures[0][START]
    fields = {"core:datatype": datatype, "core:offset": offset, "core:trailing_bytes": trailing}
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
    (folder := tmp_path / "in").mkdir()
    meta = pair(folder, stored + rng.bytes(trailing), fields, captures, str(encoding))
    names = [meta, meta.with_suffix(".sigmf-data"), meta.with_suffix("")]
    for kind, suffix in ("tar", "SIGMF"), ("gztar", "sigmf.gz"), ("zip", "sigmf.zip"):
        packed = shutil.make_archive(str(tmp_path / "a"), kind, folder)
        names.append(shutil.move(packed, tmp_path / f"a.{suffix}"))
    for name in names:
        assert np.array_equal(read(name, int(rng.integers(1, 200))), samples)


@pytest.mark.parametrize("seed", range(14))
def test_a_cut_file_is_read_to_its_last_whole_sample(tmp_path, seed):
    rng, datatype = np.random.default_rng(seed), list(TYPES)[seed]
    data, samples = signal(100, seed, datatype)
    kept, width = int(rng.integers(1, 100)), len(data) // 100
    cut = data[: kept * width + int(rng.integers(1, width))]
    (raw := tmp_path / "a.bin").write_bytes(cut)
    for path in raw, pair(tmp_path, cut, {"core:datatype": datatype}):
        with pytest.warns(UserWarning, match="last whole sample"):
            assert np.array_equal(read(path, format=datatype), samples[:kept])


@pytest.mark.parametrize("suffix", ["npy", "sigmf-meta", "sigmf"])
def test_damaged_headers_are_read_or_refused(tmp_path, suffix):
    copy(pair(tmp_path, signal(4)[0]), path := tmp_path / f"a.{suffix}")

    def read_bounded(damaged):
        assert len(read(damaged)) <= 16

    check_damaged_copies(np.random.default_rng(1), path, [path.read_bytes()] * 200, read_bounded)


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16", ">c16"])
def test_npy(tmp_path, dtype):
    samples = signal()[1]
    np.save(path := tmp_path / "a.npy", samples.astype(dtype)[:, None])
    copy(path, tmp_path / "b.npy")
    assert np.array_equal(np.load(tmp_path / "b.npy"), samples)
    refused(shutil.copy(path, tmp_path / "a.cf32"), "not raw samples")
    for array in samples.real, samples.reshape(2, 2, -1), samples.astype(object):
        np.save(path, array)
        refused(path, "not IQ")


def test_gqrx_names_and_captures_give_tags(tmp_path):
    (path := tmp_path / "gqrx_20240101_120000_1090000000_2400000_fc.raw").write_bytes(bytes(8))
    with open_recording(path) as recording:
        assert recording.tags == [Tag(0, "rx_rate", 2.4e6), Tag(0, "rx_freq", 1.09e9)]
    captures = [{"core:datetime": "1970-01-02T01:00:01.25+0100"}, {START: 7, "core:frequency": 5e9}]
    with open_recording(pair(tmp_path, bytes(80), captures=captures)) as recording:
        assert recording.tags[1:] == [Tag(0, "rx_time", (86401, 0.25)), Tag(7, "rx_freq", 5e9)]


def test_refusals(tmp_path):
    for name, data, cause in [
        ("a.bin", bytes(8), "unknown extension"),
        ("a.cf32", bytes(8), "--rate"),
        ("b.cf32", b"", "empty"),
        ("c.sigmf-data", bytes(8), "sigmf-meta is missing"),
        ("d.sigmf-meta", b"[" * 100_000, "depth"),
        ("e.sigmf-meta", b" " * (33 << 20), "32 MiB"),
        ("f.sigmf-meta", b"[]," * 1_000_000, "values"),
    ]:
        (tmp_path / name).write_bytes(data)
        refused(tmp_path / name, cause)
    refused(tmp_path / "absent", "No such file")
    for fields, cause in [
        ({"core:datatype": "ri16_le"}, "real samples"),
        ({"core:datatype": "ci16"}, "byte order"),
        ({"core:num_channels": 0}, "no channels"),
        ({"core:sample_rate": -1}, "sample_rate"),
        ({"core:dataset": "../a.bin"}, "same folder"),
        ({"x:deep": json.loads("[" * 40 + "]" * 40)}, "depth"),
    ]:
        refused(pair(tmp_path, bytes(8), fields), cause)
    meta = pair(tmp_path, bytes(8))
    refused(meta, "contradicts", rate="2M")
    refused(meta.with_suffix(".sigmf-data"), "contradicts", format="ci16")


@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf"])
def test_sigmf_output_keeps_metadata_and_is_valid(tmp_path, name):
    sigmf = pytest.importorskip("sigmf")
    data, samples = signal(datatype="ci16_be")
    fields = {"core:datatype": "ci16_be", "core:sha512": "0" * 128, "core:author": "Åsa"}
    note = {START: 50, "core:sample_count": 2, "core:label": "kept"}
    captures = [{"core:header_bytes": 3, "core:frequency": 5e9}]
    copy(pair(tmp_path, b"abc" + data, fields, captures, annotations=[note]), tmp_path / name)
    written = sigmf.fromfile(str(tmp_path / name))  # checks the hash
    written.validate()
    assert np.array_equal(written.read_samples(), samples)
    assert written.get_global_field("core:author") == "Åsa"
    assert written.get_captures() == [{START: 0, "core:frequency": 5e9}]
    spans = [(a[START], a["core:sample_count"]) for a in written.get_annotations()]
    assert spans == [(3, 4), (50, 2), (90, 10)]
    assert np.array_equal(read(tmp_path / name), samples)
    if name.endswith("meta"):
        written.archive(str(tmp_path / "theirs.sigmf"))
        assert np.array_equal(read(tmp_path / "theirs.sigmf"), samples)


def test_a_dataset_of_another_name_is_read_through_its_metadata(tmp_path):
    data, samples = signal()
    fields = {"core:dataset": "запись 1.5.cf32"}
    meta = pair(tmp_path, b"", fields, [{"core:header_bytes": 8}])
    meta.with_suffix(".cf32").write_bytes(b"a header" + data)
    for path in meta, meta.with_suffix(".cf32"):
        assert np.array_equal(read(path), samples)


def test_an_archive_of_two_recordings_is_refused(tmp_path):
    meta = pair(tmp_path, bytes(8))
    with tarfile.open(tmp_path / "two.sigmf", "w") as tar:
        tar.add(meta, "a.sigmf-meta")
        tar.add(meta, "b.sigmf-meta")
    refused(tmp_path / "two.sigmf", "2 recordings")


def test_the_input_is_never_overwritten(tmp_path):
    data = (meta := pair(tmp_path, signal()[0])).with_suffix(".sigmf-data")
    (tmp_path / "soft.cf32").symlink_to(data)
    (tmp_path / "hard.cf32").hardlink_to(data)
    for target in meta, data, tmp_path / "soft.cf32", tmp_path / "hard.cf32":
        with pytest.raises(RecordingError, match="is the input"):
            copy(meta, target)
    assert data.read_bytes() == signal()[0]


@pytest.mark.parametrize("name", ["a.cf32", "a.npy", "a.sigmf", "a.sigmf-meta"])
def test_a_failed_run_leaves_the_folder_as_it_was(tmp_path, name):
    (path := tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt), create_recording(path, rate=1):
        raise KeyboardInterrupt
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(RecordingError, match="free space"):  # noqa: PT012
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            with create_recording(path, rate=1) as writer:
                writer.write(np.ones(50))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_integers_clip_with_a_warning(tmp_path):
    path = tmp_path / "a.ci8"
    with pytest.warns(UserWarning, match="2 samples"), create_recording(path, rate=1) as writer:
        writer.write([2 - 2j, 0.5, np.nan])
    assert np.fromfile(path, np.int8).tolist() == [127, -128, 64, 0, 0, 0]


def test_pipes_pass_samples_in_flat_memory(tmp_path, monkeypatch):
    data, samples = signal(25_000, datatype="ci16_le")
    source, sink = os.pipe()

    def feed():
        with os.fdopen(sink, "wb") as stream:
            stream.writelines([data] * 100)

    threading.Thread(target=feed, daemon=True).start()
    with os.fdopen(source) as stdin, (tmp_path / "out").open("w") as stdout:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(sys, "stdout", stdout)
        tracemalloc.start()
        with (
            open_recording("-", format="sc16", rate="1M") as recording,
            create_recording("-", format="cf32", rate=1e6, like=recording) as writer,
        ):
            for block in recording.blocks():
                writer.write(block)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        monkeypatch.undo()
    assert peak < 4e6
    assert np.array_equal(np.fromfile(tmp_path / "out", np.complex64), np.tile(samples, 100))
