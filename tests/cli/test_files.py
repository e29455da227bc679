# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands' options for recordings, and their output through a shell's redirections."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.coexist._cli import main
from gnuradio.coexist._recordings import create_recording, open_recording

import containers

pytestmark = pytest.mark.usefixtures("in_folder")


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    """Five Wi-Fi frames, at a tenth of full scale."""
    path = tmp_path_factory.mktemp("frames") / "a.cf32"
    options = "--link wifi --packets 5 --radar none --wifi-rate 12 --frame-bytes 60"
    assert main(["simulate", str(path), *options.split()]) == 0
    samples = np.fromfile(path, np.complex64)
    return samples * np.float32(0.1 / samples.std())


def codes(samples, scale, dtype):
    return (scale * samples.view(np.float32)).round().astype(dtype)


def text(samples):
    return "".join(f"{i}, {q}\n" for i, q in codes(samples, 2048, int).reshape(-1, 2)).encode()


def signed_wav(samples):
    return containers.wav(codes(samples, 128, "i1").tobytes(), 8)


FILES = {
    "a.wav --sample-type ci8": signed_wav,
    "a.sigmf --sample-type cf64": lambda samples: containers.tar(
        containers.sigmf(samples.astype(complex).tobytes(), "cf32_le")
    ),
    "a.tmp": lambda samples: containers.blue(samples.tobytes(), "CF"),
    "a.iq.tar": lambda samples: containers.iq_tar(samples.tobytes(), "float32", len(samples)),
    "a.csv --rate 20M": text,
    "a.mat --variable rx": lambda samples: containers.mat(
        {"tx": samples[:99], "rx": samples, "Fs": 20e6}
    ),
    "a.cf32 --rate 20M --swap-iq": lambda samples: (1j * samples.conj()).tobytes(),
}


@pytest.mark.parametrize("options", FILES)
def test_five_frames_come_out_of_each_file(capsys, frames, options):
    Path(options.split()[0]).write_bytes(FILES[options](frames))
    capsys.readouterr()
    assert main(["decode", *options.split(), "--link", "wifi", "--json"]) == 0
    printed = capsys.readouterr()
    assert (json.loads(printed.out)["with_cancelling"]["packets"], printed.err) == (5, "")


def test_clean_blames_signed_bytes_and_not_the_gain(capsys, frames):
    Path("a.wav").write_bytes(signed_wav(frames))
    assert main(["clean", "a.wav", "b.cf32"]) == 0
    warnings = capsys.readouterr().err
    assert "give --sample-type ci8" in warnings
    assert "gain" not in warnings


@pytest.mark.parametrize(
    "command", ["clean a.cf32 b.cf32", "simulate b.cf32 --add-to a.cf32 --radar none"]
)
def test_i_and_q_are_exchanged(command):
    np.array([1 + 2j, 3 - 4j], np.complex64).tofile("a.cf32")
    assert main([*command.split(), "--rate", "1M", "--swap-iq"]) == 0
    assert np.fromfile("b.cf32", np.complex64).tolist() == [2 + 1j, -4 + 3j]


@pytest.mark.parametrize("mode", ["ab", "wb"], ids=[">>", ">"])
@pytest.mark.parametrize("kind", ["cf32", "wav", "npy"])
@pytest.mark.parametrize("output", ["-", "/dev/stdout", "/dev/fd/1", "link"])
def test_standard_output_keeps_what_comes_before_and_after(monkeypatch, frames, output, kind, mode):
    frames.tofile("a.cf32")
    Path("link").symlink_to("/dev/stdout")
    assert main(["clean", "a.cf32", f"b.{kind}", "--rate", "20M"]) == 0
    saved, chosen = os.dup(1), ["--out-format", kind] * (kind != "cf32")
    with Path("log").open(mode, buffering=0) as log, os.fdopen(1, "w", closefd=False) as stdout:
        log.write(b"before")
        os.dup2(log.fileno(), 1)
        monkeypatch.setattr(sys, "stdout", stdout)
        try:
            assert main(["clean", "a.cf32", output, "--rate", "20M", *chosen]) == 0
            stdout.flush()
        finally:
            os.dup2(saved, 1)
            os.close(saved)
        log.write(b"after")
    assert Path("log").read_bytes() == b"before" + Path(f"b.{kind}").read_bytes() + b"after"


@pytest.mark.parametrize("name", ["b.csv", "b.blue"])
def test_raw_samples_may_have_the_extension_of_a_format_that_is_only_read(rng, tmp_path, name):
    samples = rng.normal(size=2000).astype(np.float32).view(np.complex64)
    with create_recording(tmp_path / name, rate=1e6, format="cf32") as out:
        out.write(samples)
    with open_recording(tmp_path / name, rate=1e6, format="cf32") as recording:
        assert np.array_equal(np.concatenate(list(recording.blocks())), samples)
