# SPDX-License-Identifier: GPL-3.0-or-later
"""MIDAS Blue, Rohde & Schwarz, text, VITA 49, and MATLAB's variables."""

import os
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio.coexist import RecordingError

import containers
from containers import RATE, read

STEPS = np.random.default_rng(1).normal(0, 14, 4002).round()
SAMPLES = (STEPS / 128).view(complex)
SHORTS = (256 * STEPS).astype("<i2").tobytes()
TYPES = [("B", "int8", 1), ("I", "int16", 2**8), ("L", "int32", 2**24)]
TYPES += [("F", "float32", 2**-7), ("D", "float64", 2**-7)]

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.usefixtures("in_folder"),
]


def write(name, data):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return name


def check(name, samples=SAMPLES, **options):
    """Returns the tags."""
    found, recording = read(name, **options)
    np.testing.assert_array_equal(found, samples)
    return {tag.key: tag.value for tag in recording.stream_tags()}


@pytest.mark.parametrize(("head", "order"), ["<<", ">>", "<>"])
@pytest.mark.parametrize(("code", "kind", "scale"), TYPES)
def test_blue(code, kind, scale, head, order):
    data = (scale * STEPS).astype(np.dtype(kind).newbyteorder(order)).tobytes()
    for name in "a.tmp", "a.cf32":
        tags = check(write(name, containers.blue(data, f"C{code}", head, order)))
        assert tags == {"rx_rate": RATE, "rx_freq": 5.18e9, "rx_time": (1_577_836_800, 0.25)}


def test_blue_detached_unclosed_cut_and_overlong():
    write("a.tmp", containers.blue(SHORTS, "CI", detached=True))
    with pytest.raises(RecordingError, match=r"a\.det is missing"):
        read("a.tmp")
    write("a.det", SHORTS)
    check("a.tmp")
    for options, end, count, warning in [
        ({"size": 0, "keywords": False}, 512 + len(SHORTS), None, "read to its end"),
        ({}, 512 + 402, 100, "truncated"),
        ({"size": 400}, None, 100, "the rest is not read"),
    ]:
        with pytest.warns(UserWarning, match=warning):
            check(write("b.tmp", containers.blue(SHORTS, "CI", **options)[:end]), SAMPLES[:count])


@pytest.mark.parametrize(("kind", "scale"), [each[1:] for each in TYPES])
def test_iq_tar(kind, scale):
    data = containers.iq_tar((scale * STEPS).astype(kind).tobytes(), kind, len(SAMPLES))
    assert check(write("a.IQ.tar", data)) == {"rx_rate": RATE, "rx_freq": 5.18e9}
    check(write("a.iq(1).tar", data), format="iq.tar")


@pytest.mark.parametrize(("count", "warning"), [(5, "all are read"), (10**15, "truncated")])
def test_an_iq_tar_that_miscounts(count, warning):
    with pytest.warns(UserWarning, match=warning):
        check(write("a.iq.tar", containers.iq_tar(SHORTS, "int16", count)))


def table(row, heading="", samples=SAMPLES):
    return heading + "".join(
        row.format(i=each.real, q=each.imag, n=n) for n, each in enumerate(samples.tolist())
    )


@pytest.mark.parametrize(
    "text",
    [
        table("{i}, {q}\n"),
        table("{i},{q}\r\n", "\ufeffI,Q\r\n").strip(),
        table("{q}\t{i}\n", "imag\treal\n"),
        table("  {i:.18e} {q:.18e}\n", "# saved by NumPy\n"),
        table('"{n}","{i}","{q}",\n\n', '"Time (s)","I (V)","Q (V)",\n'),
        table("{n},{i},{q}\n", ",i,q\n"),
        table("{i};{q}\n", "I;Q\n").replace(".", ","),
    ],
    ids=range(7),
)
def test_text(text):
    check(write("a.csv", text))
    check(write("a.txt", text), format="csv")


def test_text_is_scaled_by_the_type_given():
    write("a.csv", table("{i:.0f}, {q:.0f}\n", samples=2048 * SAMPLES))
    check("a.csv", 2048 * SAMPLES)
    check("a.csv", sample_type="sc16q11")
    check("a.csv", format="sc16q11")
    check(write("raw.csv", SHORTS), format="ci16")


def test_text_through_a_pipe():
    out, into = os.pipe()
    os.write(into, table("{i},{q}\n", "I,Q\n", SAMPLES[:50]).encode())
    os.close(into)
    check(f"/dev/fd/{out}", SAMPLES[:50], format="csv")
    os.close(out)


def test_text_that_is_not_read_is_named():
    with pytest.warns(UserWarning, match="from line 4; the text above, such as 'V,V'"):
        check(write("a.csv", table("{q},{i}\n", "Rate,20e6\nQ,I\nV,V\n")))
    with pytest.warns(UserWarning, match="truncated"):
        check(write("a.csv", table("{i},{q}\n") + "0.5,"))


def element(code, body, order="<"):
    return struct.pack(f"{order}II", code, len(body)) + body + bytes(-len(body) % 8)


def array(kind, shape, name, body, order="<"):
    flags, sizes = struct.pack(f"{order}II", kind, 0), struct.pack(f"{order}2i", *shape)
    parts = (element(*each, order) for each in [(6, flags), (5, sizes), (1, name)])
    return element(14, b"".join(parts) + body, order)


def mat(*arrays, order="<"):
    return b"MATLAB 5.0".ljust(124) + struct.pack(f"{order}HH", 0x100, 0x4D49) + b"".join(arrays)


def nested_cells(depth):
    """Compressed, as MATLAB would."""
    head = array(1, (1, 1), b"c", b"")[8:]
    levels = (struct.pack("<II", 14, left * (len(head) + 8) - 8) for left in range(depth, 0, -1))
    packed = zlib.compress(head.join(levels) + head)
    return struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}], ids=str)
def test_a_variable_is_chosen_by_name(options):
    variables = {"txWaveform": SAMPLES[:9], "rxWaveform": SAMPLES, "Fs": RATE}
    write("a.mat", containers.mat(variables, **options))
    listed = r"txWaveform \(1x9\), rxWaveform \(1x2001\)"
    with pytest.raises(RecordingError, match=f"{listed}; choose one with --variable"):
        read("a.mat")
    with pytest.raises(RecordingError, match=f"named 'Fs'; give --variable one of {listed}"):
        read("a.mat", variable="Fs")
    assert check("a.mat", variable="rxWaveform") == {"rx_rate": RATE}
    check("a.mat", SAMPLES[:9], variable="txWaveform")
    with pytest.raises(RecordingError, match="leave out --variable"):
        read(write("a.ci16", SHORTS), variable="iq")


@pytest.mark.parametrize("order", "<>")
def test_matlab_stores_whole_numbers_in_a_smaller_type(order):
    real, imaginary = STEPS[::2].astype("i1"), STEPS[1::2].astype(f"{order}i2")
    body = element(1, real.tobytes(), order) + element(3, imaginary.tobytes(), order)
    check(
        write("a.mat", mat(array(0x806, (2001, 1), b"x", body, order), order=order)), 128 * SAMPLES
    )


def test_cells_beside_the_samples_are_never_entered():
    cells = nested_cells(50_000) + array(1, (15_000, 15_000), b"huge", b"")
    check(write("a.mat", containers.mat({"iq": SAMPLES}) + cells))


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.tmp", containers.blue(SHORTS, "SF"), "format 'SF', not one channel of IQ"),
        ("a.tmp", containers.blue(SHORTS, "CF", kind=2000), "type 2000"),
        ("a.tmp", containers.blue(SHORTS, "CP"), "one of CB, "),
        ("a.tmp", containers.blue(SHORTS, "CI", size=np.nan), "damaged Blue header"),
        ("a.iq.tar", containers.iq_tar(SHORTS, "int16", 9, Format="polar"), "'polar' values"),
        ("a.iq.tar", containers.iq_tar(SHORTS, "int16", 9, NumberOfChannels=0), "Channels is 0"),
        ("a.iq.tar", containers.iq_tar(SHORTS, "int16", 9, DataFilename="b"), "'b', is not in it"),
        ("a.iq.tar", containers.iq_tar(SHORTS, "int16", 9, "<!DOCTYPE a []>"), "DOCTYPE"),
        ("a.tar", containers.iq_tar(SHORTS, "int16", 9), r"end its name in .* \.iq\.tar"),
        ("a.csv", "1,2\n3,n/a\n5,6\n", "line 2 of a.csv is '3,n/a'"),
        ("a.csv", "1,2,3,4\n" * 9, "'1,2,3,4', not two numbers"),
        ("a.csv", "1,2\n".encode("utf-16"), "save it as UTF-8"),
        ("a.txt", table("{i},{q}\n", "I,Q\n"), r"give --format \(csv\)"),
        ("a.cs16", table("{i},{q}\n"), "give --format csv"),
        ("a.vrt", SHORTS, "VITA 49"),
        ("a.bin", containers.vita49(SHORTS), "VITA 49"),
        ("a.cs16", containers.vita49(SHORTS, "<"), "VITA 49"),
        ("a.dat", containers.vita49(SHORTS, words=600), "VITA 49"),
        ("a.mat", mat(nested_cells(50_000)), r"c \(1x1 cell\), not IQ"),
        ("a.mat", mat(array(1, (15_000, 15_000), b"c", b"")), r"15000x15000 cell"),
        ("a.mat", mat(array(0x807, (1, 2), b"iq", element(7, bytes(8)))), "damaged"),
        ("a.mat", mat(array(0x807, (1, 2), b"iq", 2 * element(99, bytes(8)))), "damaged"),
        ("a.mat", mat(array(0x807, (1, 2**31 - 1), b"iq", 2 * element(7, bytes(8)))), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_refusals_name_the_cause(name, data, cause):
    with pytest.raises(RecordingError, match=cause):
        read(write(name, data))


def test_quiet_samples_are_not_taken_for_packets_or_text(rng):
    for offset in range(64):
        values = rng.normal(offset, 0.7, 2000).round()
        for name, dtype in ("a.ci16", "<i2"), ("a.ci8", "i1"):
            assert containers.read_warned(write(name, values.astype(dtype).tobytes()))[1].length
