# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV recordings, against files put together here and against SciPy."""

import os
import struct

import numpy as np
import pytest
from gnuradio.coexist._recordings import RecordingError, create_recording, open_recording, wav
from scipy.io import wavfile

from damage import check_damaged_copies

KINDS = [(1, 8), (1, 16), (1, 24), (1, 32), (3, 32), (3, 64)]
GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


def chunk(kind, body):
    return kind + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def signal(rng, count):
    """On the 8-bit grid, so that every type holds it exactly."""
    return (rng.integers(-128, 128, 2 * count) / 128).view(complex)


def build(samples, kind=(1, 16), *, extensible=False, extra=b"", rf64=False, size=None, channels=2):
    (encoding, bits), values = kind, samples.view(float)
    if encoding == 3:
        data = values.astype(f"<f{bits // 8}").tobytes()
    else:
        codes = [int(value * 2 ** (bits - 1)) + 128 * (bits == 8) for value in values]
        data = b"".join(code.to_bytes(bits // 8, "little", signed=bits > 8) for code in codes)
    width = channels * bits // 8
    tag = 0xFFFE if extensible else encoding
    fmt = struct.pack("<HHIIHH", tag, channels, 2_000_000, 2_000_000 * width, width, bits)
    if extensible:
        fmt += struct.pack("<HHII", 22, bits, 3, encoding) + GUID_TAIL
    stated = len(data) if size is None else size
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, stated, 0, 0)) if rf64 else b""
    body = b"WAVE" + sizes + extra + chunk(b"fmt ", fmt) + extra
    body += b"data" + struct.pack("<I", 0xFFFFFFFF if rf64 else stated) + data
    return chunk(b"RF64" if rf64 else b"RIFF", body + (extra if size is None else b""))


def read(path, size=100, **options):
    with open_recording(path, **options) as recording:
        return np.concatenate(list(recording.blocks(size))), recording.rate


def read_piped(data):
    out, into = os.pipe()
    os.write(into, data)
    os.close(into)
    try:
        return read(f"/dev/fd/{out}", format="wav")[0]
    finally:
        os.close(out)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_any_layout_gives_the_same_samples(tmp_path, rng, kind):
    path = tmp_path / "запись 1.WAV"
    for _ in range(20):
        samples = signal(rng, rng.integers(1, 500))
        extra = b"".join(chunk(b"auxi", rng.bytes(n)) for n in rng.integers(0, 99, rng.integers(3)))
        data = build(samples, kind, extensible=rng.integers(2), extra=extra, rf64=rng.integers(2))
        path.write_bytes(data)
        found, rate = read(path, rng.integers(1, 600))
        np.testing.assert_array_equal(found, samples)
        np.testing.assert_array_equal(read_piped(data), samples)
        assert rate == 2e6


@pytest.mark.parametrize("rf64", [False, True])
@pytest.mark.parametrize("size", [0, 400, 0x7FFFF000, 0xFFFFFFFF])
def test_a_length_that_was_never_filled_in(tmp_path, rng, size, rf64):
    samples = signal(rng, 300)
    (tmp_path / "a.wav").write_bytes(data := build(samples, size=size, rf64=rf64))
    with pytest.warns(UserWarning, match="read to its end"):
        np.testing.assert_array_equal(read(tmp_path / "a.wav")[0], samples)
    if size != 400:
        np.testing.assert_array_equal(read_piped(data), samples)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_cut_file_is_read_to_its_last_whole_sample(tmp_path, rng, kind):
    samples = signal(rng, 50)
    (tmp_path / "a.wav").write_bytes(data := build(samples, kind)[:-1])
    for reader in (lambda: read(tmp_path / "a.wav")[0], lambda: read_piped(data)):
        with pytest.warns(UserWarning, match="truncated"):
            np.testing.assert_array_equal(reader(), samples[:-1])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (bytes(100), "no WAV header"),
        (build(np.zeros(0, complex), extra=chunk(b"LIST", bytes(40))), "empty"),
        (build(np.zeros(4, complex), channels=1), "1 channel,"),
        (build(np.zeros(4, complex), (7, 8)), "encoding 7"),
        (build(np.zeros(4, complex), extra=b"LIST\0\0\0\x40"), "16 MiB"),
    ],
    ids=range(6),
)
def test_what_is_not_iq_is_refused(tmp_path, data, cause):
    (tmp_path / "a.wav").write_bytes(data)
    with pytest.raises(RecordingError, match=cause):
        read(tmp_path / "a.wav")


def test_a_damaged_header_is_read_or_refused_in_one_line(tmp_path, rng):
    files = [build(signal(rng, 20), extensible=True, rf64=rng.integers(2)) for _ in range(300)]
    check_damaged_copies(rng, tmp_path / "a.wav", files, read, within=100)


@pytest.mark.parametrize(
    ("name", "scale", "zero"),
    [(None, 1, 0), ("cf64", 1, 0), ("ci32", 2**31, 0), ("ci16", 2**15, 0), ("cu8", 128, 128)],
)
def test_scipy_reads_what_is_written(tmp_path, rng, name, scale, zero):
    samples = signal(rng, 333)
    with create_recording(tmp_path / "a.wav", rate=2.56e6, format=name) as writer:
        writer.write(samples[:100])
        writer.write(samples[100:])
    rate, stored = wavfile.read(tmp_path / "a.wav")
    assert rate == 2_560_000
    np.testing.assert_array_equal((stored.astype(float) - zero) / scale @ [1, 1j], samples)
    np.testing.assert_array_equal(read(tmp_path / "a.wav", format=name)[0], samples)


def test_a_long_output_becomes_rf64(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(wav, "_RIFF_LIMIT", 1000)
    samples = signal(rng, 333)
    with create_recording(tmp_path / "a.wav", rate=1e6) as writer:
        writer.write(samples)
    data = (tmp_path / "a.wav").read_bytes()
    fields = struct.unpack_from("<4s8x4s4xQQQ", data)
    assert fields == (b"RF64", b"ds64", len(data) - 8, 8 * 333, 333)
    np.testing.assert_array_equal(read(tmp_path / "a.wav")[0], samples)


def test_samples_in_many_chunks_are_all_read(tmp_path, rng):
    samples = signal(rng, 120)
    codes = (samples.view(float) * 2**15).astype("<i2").reshape(3, -1)
    data = build(samples[:40]) + b"".join(
        chunk(b"kiwi", bytes(9)) + chunk(b"data", part.tobytes()) for part in codes[1:]
    )
    (tmp_path / "a.wav").write_bytes(data)
    np.testing.assert_array_equal(read(tmp_path / "a.wav")[0], samples)
    with pytest.warns(UserWarning, match="name the file to read it all"):
        np.testing.assert_array_equal(read_piped(data), samples[:40])
