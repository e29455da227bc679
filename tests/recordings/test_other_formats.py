# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of other programs, written here as those programs write them."""

import json
import struct
import subprocess
import sys
import warnings
import zlib

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._cli import main
from gnuradio.coexist._recordings import riff
from gnuradio.coexist._recordings.gaps import gaps_in
from gnuradio.coexist._tracking.stamps import Gap
from scipy.io import savemat, wavfile

STEPS = np.random.default_rng(1).normal(0, 14, 4000).round()
SAMPLES = (STEPS / 128).astype(np.float32).view(np.complex64)
SHORTS = (256 * STEPS).astype("<i2").tobytes()
NOON = struct.pack("<8H", 2020, 1, 3, 1, 12, 0, 0, 250)

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.usefixtures("in_folder"),
]


def write(name, data):
    with open(name, "wb") as stream:  # noqa: PTH123
        stream.write(data)
    return name


def read(name, **options):
    """The samples, the rate, and the first sample's tags."""
    with coexist.open_recording(name, need_rate=False, **options) as recording:
        first = {tag.key: tag.value for tag in recording.tags if not tag.offset}
        return np.concatenate(list(recording.blocks())), recording.rate, first


def wav(*chunks, bits=16):
    form = struct.pack("<HHIIHH", 1, 2, 2_000_000, 500_000 * bits, bits // 4, bits)
    return riff.chunk(b"RIFF", b"WAVE" + riff.chunk(b"fmt ", form) + b"".join(chunks))


def sdriq(bits, stamp=1_700_000_000_500):
    header = struct.pack("<IQQII", 2_000_000, 5_600_000_000, stamp, bits, 0)
    samples = SHORTS if bits == 16 else (65536 * STEPS).astype("<i4").tobytes()
    return header + struct.pack("<I", zlib.crc32(header)) + samples


def sigmf(captures=(), **fields):
    write("a.sigmf-data", SHORTS)
    fields = {"core:datatype": "ci16_le", "core:sample_rate": 30.72e6, **fields}
    captures = [{f"core:{key}": value for key, value in each.items()} for each in captures]
    return write("a.sigmf-meta", json.dumps({"global": fields, "captures": captures}).encode())


@pytest.mark.parametrize(
    ("name", "data", "rate", "frequency"),
    [
        ("a.complex", SAMPLES.tobytes(), None, None),
        ("a.complex16s", STEPS.astype("i1").tobytes(), None, None),
        ("a.complex32s", SHORTS, None, None),
        ("a.complex32u", (256 * STEPS + 32768).astype("<u2").tobytes(), None, None),
        ("HackRF-20240101_120000-433_920MHz-2_5MSps-2MHz.complex32s", SHORTS, 2.5e6, 433.92e6),
        ("g001_433.92M_250k.cs8", STEPS.astype("i1").tobytes(), 250e3, 433.92e6),
        ("g002_868M_1024k.cs16", SHORTS, 1024e3, 868e6),
        ("BBD_0001.C8", STEPS.astype("i1").tobytes(), 500e3, 433.92e6),
        ("BBD_0001.C16", SHORTS, 500e3, 433.92e6),
        ("a.sdriq", sdriq(16), 2e6, 5.6e9),
        ("b.sdriq", sdriq(24), 2e6, 5.6e9),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_samples_rate_and_frequency(name, data, rate, frequency):
    write("BBD_0001.TXT", b"sample_rate=500000\r\ncenter_frequency=433920000\r\n")
    samples, found, tags = read(write(name, data))
    np.testing.assert_array_equal(samples, SAMPLES)
    assert (found, tags.get("rx_freq")) == (rate, frequency)


@pytest.mark.parametrize(("stamp", "fraction"), [(1_700_000_000, 0), (1_700_000_000_500, 0.5)])
def test_sdrangel_counts_seconds_or_milliseconds(stamp, fraction):
    assert read(write("a.sdriq", sdriq(16, stamp)))[2]["rx_time"] == (1_700_000_000, fraction)


def test_a_rate_in_a_name_gives_way_and_a_stored_one_must_be_forced():
    with pytest.warns(UserWarning, match="250000 Hz that .* and is used"):
        assert read(write("g1_433M_250k.cs16", SHORTS), rate=1e6)[1] == 1e6
    with pytest.raises(coexist.RecordingError, match="--force-rate"):
        read(sigmf(), rate=1e6)
    assert read(sigmf(), rate=1e6, force_rate=True)[1:] == (1e6, {"rx_rate": 1e6})
    assert main(["clean", sigmf(), "b.sigmf-meta", "--force-rate", "1M"]) == 0
    assert read("b.sigmf-meta")[1] == 1e6


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab(compressed):
    variables = {"iq": SAMPLES[:, None].astype(complex), "Fs": 2e6, "fc": 1e9, "note": "text"}
    savemat("a.mat", variables, do_compression=compressed)
    samples, rate, tags = read("a.mat")
    np.testing.assert_array_equal(samples, SAMPLES)
    assert (rate, tags["rx_freq"]) == (2e6, 1e9)
    savemat("a.mat", {"iq": SAMPLES, "more": SAMPLES})
    with pytest.warns(UserWarning, match="iq is read, and not more"):
        read("a.mat")
    savemat("a.mat", {"x": SAMPLES.reshape(2, 2, -1)})
    with pytest.raises(coexist.RecordingError, match=r"x \(2x2x500\), not IQ"):
        read("a.mat")


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400), "-v7"),
        (
            "a.mat",
            b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM\x0e\0\0\0\xff",
            "not a readable",
        ),
        ("a.sdriq", sdriq(16)[4:], "no valid SDRangel header"),
        ("a.bin", sdriq(16), r"give --format \(sdriq\)"),
        ("a.cs16", sdriq(16), "give --format sdriq"),
        ("a.coco", b"BZh91AY&SY" + bytes(99), "unpack it"),
        ("a.sigmf-collection", b"{}", "is a SigMF collection"),
        ("a.sigmf-meta", b'{"collection": {}}', "is a SigMF collection"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(name, data, cause):
    with pytest.raises(coexist.RecordingError, match=cause):
        read(write(name, data))


def test_the_advice_of_those_refusals_works():
    assert len(read(write("a.bin", sdriq(16)), format="sdriq")[0]) == 2000
    assert len(read(write("a.sdriq", sdriq(16)[4:]), format="ci16")[0]) == 2007


@pytest.mark.parametrize(
    ("stored", "guess"),
    [
        ("u1", "cf32"),
        ("u1", "ci8"),
        ("u1", "ci16"),
        ("i1", "cu8"),
        ("<i2", "cf32"),
        ("<i2", "ci8"),
        ("<i2", "ci16_be"),
        ("<f4", "ci16"),
        ("<f4", "cu8"),
        ("<f4", "cf64"),
        ("<f8", "cf32"),
    ],
)
def test_a_wrong_format_is_a_warning_and_the_right_one_is_not(stored, guess):
    scale, zero, right = {
        "u1": (8, 127.5, "cu8"),
        "i1": (8, 0, "ci8"),
        "<i2": (900, 0, "ci16"),
        "<f4": (0.1, 0, "cf32"),
        "<f8": (0.1, 0, "cf64"),
    }[stored]
    write("a.bin", np.random.default_rng(2).normal(zero, scale, 40_000).astype(stored).tobytes())
    read("a.bin", format=right)
    with pytest.warns(UserWarning, match="not like IQ"):
        read("a.bin", format=guess)


def test_a_rate_without_its_prefix_is_a_warning():
    with pytest.warns(UserWarning, match="write it as 2.4M"):
        read(write("a.cs16", SHORTS), rate="2.4")


@pytest.mark.parametrize("trailer", [b"", riff.chunk(b"LIST", bytes(40))])
@pytest.mark.parametrize(
    "lookalike", [b"zz__\x80\x80\x80\x80", b"TAG\x80\x80\x80\x80\x80", b"ID3zzzzz"]
)
def test_an_8_bit_wav_whose_size_wrapped_round(lookalike, trailer):
    with open(write("a.wav", wav(riff.chunk(b"data", bytes(1000)), bits=8)), "ab") as stream:  # noqa: PTH123
        stream.write(lookalike)
        stream.truncate(44 + 1000 + 2**32)
        stream.write(trailer)
    with pytest.warns(UserWarning, match="wrapped round"), coexist.open_recording("a.wav") as found:
        assert found.length == 500 + 2**31


def test_bytes_that_are_not_read_are_named():
    data = wav(riff.chunk(b"data", SHORTS), riff.chunk(b"LIST", bytes(8))) + bytes(range(128, 228))
    with pytest.warns(UserWarning, match="the last 100 bytes"):
        assert len(read(write("a.wav", data))[0]) == 2000
    with open("a.npy", "wb") as stream:  # noqa: PTH123
        np.save(stream, SAMPLES)
        np.save(stream, SAMPLES)
    with pytest.warns(UserWarning, match="16,128 bytes after its first array"):
        read("a.npy")
    for name in "a.wav", "a.npy":
        command = [sys.executable, "-m", "gnuradio.coexist", "clean", "-", "-", "--rate", "2M"]
        with open(name, "rb") as stream:  # noqa: PTH123
            done = subprocess.run(
                [*command, "--format", name[2:]],
                input=stream.read(),
                capture_output=True,
                check=True,
            )
        assert len(done.stdout) == SAMPLES.nbytes
        assert b"the rest is not read" in done.stderr


@pytest.mark.parametrize("output", ["b.sigmf-meta", "b.wav"])
@pytest.mark.parametrize("order", [1, -1])
def test_auxi_reaches_the_output(output, order):
    auxi = riff.chunk(b"auxi", (2 * NOON + struct.pack("<I", 401_650_000)).ljust(68, b"\0"))
    write("a.wav", wav(*[auxi, riff.chunk(b"data", SHORTS)][::order]))
    assert main(["clean", "a.wav", output]) == 0
    assert read(output)[2] == {"rx_rate": 2e6, "rx_time": (1577880000, 0.25), "rx_freq": 401.65e6}


def test_auxi_as_xml():
    text = '<?xml version="1.0"?><Definition RadioCenterFreq="7100000" UTCSeconds="1577880000"/>'
    write("a.wav", wav(riff.chunk(b"auxi", text.encode("utf-16")), riff.chunk(b"data", SHORTS)))
    assert read("a.wav")[2] == {"rx_rate": 2e6, "rx_time": (1577880000, 0), "rx_freq": 7.1e6}


@pytest.mark.parametrize("kind", ["cf32", "cf64", "ci32", "ci16", "cu8"])
def test_a_wav_has_its_format_first_and_its_samples_in_step(kind, tmp_path):
    main(["clean", write("a.sdriq", sdriq(16)), "b.wav", "--out-format", kind])
    data = (tmp_path / "b.wav").read_bytes()
    assert data[12:16] == b"fmt "
    assert (data.index(b"data") + 8 - 44) % data[32] == 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert wavfile.read("b.wav")[1].shape == (2000, 2)


@pytest.mark.parametrize(
    ("name", "data", "output", "kind"),
    [
        ("a.cs16", SHORTS, "b.bin", "ci16_le"),
        ("a.cs16", SHORTS, "b.sigmf-meta", "ci16_le"),
        ("a.cs16", SHORTS, "b.wav", "ci16_le"),
        ("a.cs8", STEPS.astype("i1").tobytes(), "b.wav", "cu8"),
        ("a.sdriq", sdriq(24), "b.wav", "ci24_le"),
        ("a.sdriq", sdriq(24), "b.sigmf-meta", "ci32_le"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_same_sample_type(name, data, output, kind):
    assert main(["clean", write(name, data), output, "--out-format", "same", "--rate", "2M"]) == 0
    with coexist.open_recording(
        output, rate=2e6, format=kind if output == "b.bin" else None
    ) as out:
        assert out.sample_type.name == kind
        np.testing.assert_array_equal(next(out.blocks()), SAMPLES)


@pytest.mark.parametrize(
    ("first", "second", "gap"),
    [
        ({"global_index": 70}, {"global_index": 1570}, Gap(500, True)),
        ({}, {"global_index": 1500}, Gap(500, True)),
        ({"global_index": 0}, {"global_index": 1000}, None),
        ({"global_index": 0}, {"global_index": 900}, Gap()),
        (
            {"datetime": "2024-01-01T00:00:00.000000Z"},
            {"datetime": "2024-01-01T00:00:00.000033Z"},
            None,
        ),
        (
            {"datetime": "2024-01-01T00:00:00.000000Z"},
            {"datetime": "2024-01-01T00:00:00.000100Z"},
            Gap(),
        ),
        (
            {"datetime": "1969-12-31T23:59:59.999950000Z"},
            {"datetime": "1970-01-01T00:00:00.000050000Z"},
            Gap(2072, True),
        ),
    ],
)
def test_sigmf_gaps(first, second, gap):
    name = sigmf([{"sample_start": 0, **first}, {"sample_start": 1000, **second}])
    with coexist.open_recording(name) as recording:
        assert gaps_in(recording) == ([(1000, gap)] if gap else [])


def test_a_required_extension_is_named():
    extensions = [{"name": "ntia", "optional": True}, {"name": "odd", "optional": False}]
    with pytest.warns(UserWarning, match="requires the SigMF extension 'odd'") as caught:
        read(sigmf(**{"core:extensions": extensions}))
    assert len(caught) == 1
