# SPDX-License-Identifier: GPL-3.0-or-later
"""A wrong sample type is named, with an option that mends it, and a right one is let be."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._recordings import create_recording

import containers
from containers import read, read_warned

# The stored type, full scale and zero.
TYPES = {
    "cf32": ("<f4", 1, 0),
    "cf64": ("<f8", 1, 0),
    "ci32": ("<i4", 2**31, 0),
    "ci16": ("<i2", 2**15, 0),
    "ci16_be": (">i2", 2**15, 0),
    "cu16": ("<u2", 2**15, 2**15),
    "ci8": ("i1", 128, 0),
    "cu8": ("u1", 128, 127.5),
}
NOISE = np.random.default_rng(1).normal(size=24_000)
TIMES = np.arange(12_000)


pytestmark = pytest.mark.usefixtures("in_folder")


def stored(values, kind):
    """The bytes, and the samples that they stand for."""
    dtype, scale, zero = TYPES[kind]
    codes = values * scale + zero
    if scale != 1:
        codes = codes.round().clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    return codes.astype(dtype).tobytes(), ((codes - zero) / scale).astype("f4").view("c8")


def write(name, data):
    Path(name).write_bytes(data)
    return name


def pair(data, kind, channels=1):
    datatype = kind if kind.endswith(("8", "be")) else f"{kind}_le"
    files = containers.sigmf(data, datatype, {"core:num_channels": channels})
    return [write(*each) for each in files.items()][0]  # noqa: RUF015


def check_advice(name, samples, right, option="--sample-type"):
    _, recording, warnings = read_warned(name)
    assert recording.misread
    assert [re.findall(r"give (\S+) (\S+)$", each) for each in warnings] == [[(option, right)]]
    found, recording, warnings = read_warned(name, **{option[2:].replace("-", "_"): right})
    np.testing.assert_array_equal(found, samples)
    assert (recording.misread, recording.length, warnings) == (False, len(samples), [])


@pytest.mark.parametrize("right", TYPES)
def test_each_type_is_told_from_every_other(right):
    data, samples = stored(0.02 * NOISE, right)
    for stated in TYPES.keys() - {right}:
        check_advice(pair(data, stated), samples, right)


@pytest.mark.parametrize(
    ("name", "pack", "right"),
    [
        ("a.wav", lambda data: containers.wav(data, 8), "ci8"),
        ("a.wav", lambda data: containers.wav(data, 16), "cu16"),
        ("a.wav", lambda data: containers.wav(data, 24), "ci16"),
        ("a.wav", lambda data: containers.wav(data, 32), "cf32"),
        ("a.wav", lambda data: containers.wav(data, 32, 3), "ci32"),
        ("a.sdriq", containers.sdriq, "ci32"),
        ("a.npy", lambda data: containers.npy(np.frombuffer(data, "<c8")), "ci16"),
        ("a.mat", lambda data: containers.mat({"iq": np.frombuffer(data, "<c8")}), "cu8"),
        ("a.tmp", lambda data: containers.blue(data, "CI"), "ci16_be"),
        ("a.sigmf", lambda data: containers.tar(containers.sigmf(data, "cf32_le")), "cf64"),
    ],
)
def test_in_any_container(name, pack, right):
    data, samples = stored(0.02 * NOISE, right)
    check_advice(write(name, pack(data)), samples, right)


def test_a_raw_file_is_told_its_format_after_any_silence():
    data, samples = stored(np.pad(0.05 * NOISE, (200_001, 1)), "ci8")
    check_advice(write("a.cu8", data), samples, "ci8", "--format")


def test_a_quiet_rtl_sdr_and_widened_integers():
    data, samples = stored(0.004 * NOISE, "cu8")
    check_advice(pair(data, "ci8"), samples, "cu8")
    data, samples = stored((30 * NOISE).round() / 2048, "cf64")
    check_advice(pair(data, "cf32"), samples, "cf64")


def test_the_option_stands_in_for_a_type_that_cannot_be_used():
    data, samples = stored(0.02 * NOISE[:-2], "ci16")
    for stated in "cf64", "ri16", "int16":
        found, _, warnings = read_warned(pair(data, stated), sample_type="ci16")
        np.testing.assert_array_equal(found, samples)
        assert not warnings
    name = write("a.iq.tar", containers.iq_tar(data, "float32", len(samples)))
    np.testing.assert_array_equal(read(name, sample_type="ci16")[0], samples)
    with pytest.raises(coexist.RecordingError, match="unknown sample type 'wav'"):
        read(name, sample_type="wav")


SIGNALS = {
    "faint": 1e-3 * NOISE,
    "loud": 0.25 * NOISE,
    **{f"clipped {level}": level * NOISE for level in (0.6, 1, 3, 30)},
    "tone": np.exp(0.3j * TIMES).view(float),
    "short period": 0.5 * np.exp(0.25j * np.pi * TIMES).view(float),
    "real": (0.1 * NOISE + 0j).view(float),
    "offset": 0.4 + 0.01 * NOISE,
    "from 8 bits": (10 * NOISE).round() / 128,
    "keyed": (0.8 * (TIMES % 70 < 30) + 0.002 * NOISE.view(complex)).view(float),
    "pulses": (0.9 * (TIMES % 1000 < 30) * np.exp(0.2j * TIMES)).view(float) + 1e-3 * NOISE,
}


@pytest.mark.parametrize("signal", SIGNALS)
def test_a_right_type_is_not_doubted(signal):
    for kind in TYPES:
        _, recording, warnings = read_warned(pair(stored(SIGNALS[signal], kind)[0], kind))
        assert (recording.misread, warnings) == (False, []), kind


@pytest.mark.parametrize(
    ("name", "dtype", "scale"),
    [
        ("sc16q11", "<i2", 2048),
        ("SC16_Q11", "<i2", 2048),
        ("sc8q7", "i1", 128),
        ("SC8_Q7", "i1", 128),
        ("short", "<i2", 32768),
        ("float", "<f4", 1),
        ("double", "<f8", 1),
    ],
)
def test_bladerf_and_uhd_names(name, dtype, scale):
    values = np.array([0.5, -1, 0.25, 0])
    samples, recording = read(write("a.bin", (values * scale).astype(dtype).tobytes()), format=name)
    np.testing.assert_array_equal(samples, values.view(complex))
    for output, kind in ("b.bin", name), ("c.bin", "same"), ("d.sigmf-meta", "same"):
        with create_recording(output, rate=1e6, format=kind, like=recording) as writer:
            writer.write(samples)
    assert Path("a.bin").read_bytes() == Path("b.bin").read_bytes() == Path("c.bin").read_bytes()
    np.testing.assert_array_equal(read("d.sigmf-meta")[0], samples)


def test_a_bladerf_is_not_sent_more_than_its_12_bits():
    with pytest.warns(UserWarning, match="clipped"), create_recording("a.sc16q11", rate=1) as out:
        out.write([1 - 3j])
    assert np.fromfile("a.sc16q11", "<i2").tolist() == [2047, -2048]
    with pytest.raises(coexist.RecordingError, match="SigMF has no type for sc16q11"):
        create_recording("a.sigmf-meta", rate=1, format="sc16q11")


def test_an_extension_that_usually_means_real_values_is_not_taken_for_iq():
    with pytest.raises(coexist.RecordingError, match="unknown extension"):
        read(write("a.float", bytes(80)))


def interleaved(*channels):
    return np.hstack([values.reshape(-1, 2) for values in channels]).ravel()


@pytest.mark.parametrize("kind", ["ci8", "cu8", "ci16", "cf32"])
def test_a_dead_faint_or_duplicated_channel_is_no_wrong_type(kind):
    stuck = np.nan if kind == "cf32" else 0.9
    for live in 0.01 * NOISE, 0.3 * NOISE:
        for other in 0 * NOISE, 0 * NOISE + stuck, 1e-4 * NOISE[::-1], live:
            for channels in (live, other), (other, other, live):
                data = stored(interleaved(*channels), kind)[0]
                assert read_warned(pair(data, kind, len(channels)))[2] == []


@pytest.mark.parametrize(("right", "stated"), [("ci8", "ci16"), ("cf32", "ci8"), ("ci8", "cu8")])
def test_a_wrong_type_of_interleaved_channels_is_named(right, stated):
    data, samples = stored(interleaved(0.1 * NOISE, 0.03 * NOISE[::-1]), right)
    _, recording, [warning] = read_warned(name := pair(data, stated, 2))
    assert recording.misread
    assert warning.endswith(f"give --sample-type {right}")
    np.testing.assert_array_equal(read(name, sample_type=right)[0], samples.reshape(-1, 2).T)
