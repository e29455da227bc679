# SPDX-License-Identifier: GPL-3.0-or-later
"""Every parser gives samples or a clear refusal for a damaged file, in bounded memory and time."""

import gzip
import json
import lzma
import struct
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pmt
import pytest

import containers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")

VALUES = np.random.default_rng(1).normal(0, 900, 32).round()
SHORTS, SAMPLES = VALUES.astype("<i2").tobytes(), VALUES.view(complex)


def file_meta_header():
    fields = {
        "version": pmt.from_long(0),
        "rx_rate": pmt.from_double(1e6),
        "rx_time": pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5)),
        "size": pmt.from_long(4),
        "type": pmt.from_long(1),
        "cplx": pmt.PMT_T,
        "bytes": pmt.from_uint64(len(SHORTS)),
    }
    extras = pmt.serialize_str(pmt.to_pmt({"rx_freq": 5e9, "taps": np.ones(2), "note": [1, "x"]}))
    header = pmt.make_dict()
    for key, value in (fields | {"strt": pmt.from_uint64(149 + len(extras))}).items():
        header = pmt.dict_add(header, pmt.intern(key), value)
    return pmt.serialize_str(header) + extras


def originals():
    """The files of each recording. The first is the one that is opened and damaged."""
    captures = [
        {"core:sample_start": at, "core:frequency": 5e9, "core:global_index": 2 * at}
        | {"core:datetime": f"2020-01-01T00:00:0{at}.5Z", "core:header_bytes": 4}
        for at in (0, 5)
    ]
    notes = [{"core:sample_start": 1, "core:sample_count": 2, "core:label": "x"}]
    pair = containers.sigmf(SHORTS, "ci16_le", captures=captures, annotations=notes)
    long_names = {f"{'é' * 60}/{name}": data for name, data in pair.items()}
    numbers = {"iq": SAMPLES, "fs": 1e6, "fc": 1e9, "note": "text"}
    variables = numbers | {"cell": np.array([1, "a"], object), "struct": {"a": {"b": 1}}}
    auxi = b"auxi\x44\0\0\0" + (2 * struct.pack("<8H", 2020, *[1] * 7)).ljust(68, b"\1")
    rows, two = SAMPLES.astype("c8").repeat(2).reshape(2, -1), {"core:num_channels": 2}
    streams = [{"name": "a", "hash": "0"}, ["b", "0"]]
    collection = {
        "a.sigmf-collection": json.dumps({"collection": {"core:streams": streams}}).encode()
    }
    single = {
        "a.wav": containers.wav(SHORTS, 16, chunks=auxi) + b"LIST\2\0\0\0ab",
        "long.wav": containers.wav(np.sin(np.arange(3000), dtype="<f4").tobytes(), 32, 3),
        "a.npy": containers.npy(SAMPLES),
        "rows.npy": containers.npy(rows),
        "columns.npy": containers.npy(rows.T.copy()),
        "rows.mat": containers.mat({"iq": rows}),
        "columns.mat": containers.mat({"iq": rows.T}),
        "two.iq.tar": containers.iq_tar(2 * SHORTS, "int16", 16, NumberOfChannels=2),
        "a.sdriq": containers.sdriq(SHORTS),
        "4.mat": containers.mat(numbers, format="4"),
        "5.mat": containers.mat(variables),
        "7.mat": containers.mat(variables, do_compression=True),
        "a.tmp": containers.blue(SHORTS, "CI"),
        "a.iq.tar": containers.iq_tar(SHORTS, "int16", 16),
        "a.csv": b'"t","I","Q"\n' + b"0.5, -12, 7\n" * 9,
        "pax.sigmf": containers.tar(long_names),
        "gnu.sigmf": containers.tar(long_names, layout=tarfile.GNU_FORMAT),
        "a.sigmf.gz": gzip.compress(containers.tar(pair), mtime=0),
        "a.sigmf.xz": lzma.compress(containers.tar(pair), preset=0),
        "deflate.sigmf.zip": containers.zipped(pair),
        "bzip2.sigmf.zip": containers.zipped(pair, zipfile.ZIP_BZIP2),
        "inline.dat": 2 * (file_meta_header() + SHORTS),
    }
    return [
        *({name: data} for name, data in single.items()),
        pair,
        containers.sigmf(2 * SHORTS, "ci16_le", two, "two", captures=captures, annotations=notes),
        collection | pair | containers.sigmf(SHORTS, "ci16_le", stem="b"),
        {"a.dat.hdr": 2 * file_meta_header(), "a.dat": 2 * SHORTS},
    ]


def lay_out(folder):
    for files in originals():
        first = next(iter(files))
        (case := folder / first).mkdir()
        for name, data in (files | {"name": first.encode()}).items():
            (case / name).write_bytes(data)
        assert containers.read(case / first)[0].shape[-1] >= 9


@pytest.mark.slow
def test_a_damaged_file_gives_samples_or_a_clear_refusal(tmp_path):
    lay_out(tmp_path)
    line = [sys.executable, Path(__file__).with_name("mutants.py"), tmp_path, "300", "1"]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    assert len(outcomes) == len(originals())
    for name, counts in outcomes.items():
        # A compressed file's checksum lets hardly a mutant through.
        spared = {"read"} if name.endswith((".gz", ".xz", ".zip")) else set()
        assert counts.keys() | spared == {"read", "refused"}, name
