# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands clean, simulate and decode, as a user runs them."""

import io
import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._cli import main
from gnuradio.coexist._offline.spectrogram import FRAME_LEN, MAX_COLUMNS, Spectrogram
from gnuradio.coexist._recordings.base import StoredRecording, Tag
from gnuradio.coexist._recordings.gaps import gaps_in
from gnuradio.coexist._recordings.samples import CF32
from gnuradio.coexist._tracking.stamps import Gap

COMMAND = [sys.executable, "-m", "gnuradio.coexist"]
RATE, PRI, WIDTH, PULSES = 20e6, 5000, 20e-6, 40


def run(*words):
    return main([str(word) for word in words])


def noise(count):
    rng = np.random.default_rng(1)
    return (0.01 * (rng.normal(size=count) + 1j * rng.normal(size=count))).astype(np.complex64)


@pytest.fixture
def recording(tmp_path):
    """Noise under a radar 20 dB above it, which stops long before the end."""
    samples = noise(1_500_000)
    waveform = coexist.radar_waveform("etsi-4", width=WIDTH, pri=PRI / RATE, burst_gap=0)
    radar = coexist.render_radar(waveform, RATE, PULSES * PRI, start=-PRI // 2, pulse_power_db=20)
    samples[: len(radar)] += 0.01 * 2**0.5 * radar
    samples.tofile(tmp_path / "in.cf32")
    return tmp_path / "in.cf32"


def test_clean_reports_a_radar_that_stopped_and_annotates_its_pulses(recording, capsys):
    out, plot = recording.with_name("out.sigmf-meta"), recording.with_name("plot.png")
    assert run("clean", recording, out, "--rate", "20M", "--json", "--plot", plot) == 0
    found = json.loads(capsys.readouterr().out)
    (radar,) = found["radars"]
    assert radar["pri"] == pytest.approx(PRI / RATE, rel=1e-3)
    assert radar["pulse_width"] == pytest.approx(WIDTH, rel=0.1)
    assert radar["level_db"] == pytest.approx(20, abs=1)
    assert PULSES - 5 <= found["pulses_removed"] <= PULSES
    starts = np.array([a["core:sample_start"] for a in json.loads(out.read_text())["annotations"]])
    assert len(starts) == found["pulses_removed"]
    assert abs(starts % PRI - PRI // 2).max() < 50
    cleaned = np.fromfile(out.with_suffix(".sigmf-data"), np.complex64)
    whole = coexist.cancel_pulses(np.fromfile(recording, np.complex64), passes=2)
    assert np.array_equal(cleaned, whole.samples)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_pipe_carries_only_samples_and_a_warning_is_one_line():
    samples = noise(50_000).tobytes()
    words = ["clean", "-", "-", "--rate", "1M", "--format", "cf32"]
    done = subprocess.run(COMMAND + words, input=samples + b"cut", capture_output=True, check=True)
    assert done.stdout == samples
    lines = done.stderr.decode().splitlines()
    assert lines[0].startswith("coexist clean: warning: ")
    assert lines[1].startswith("50,000 samples")
    assert lines[2] == "No radar found"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_output(tmp_path, number):
    words = ["clean", "-", str(tmp_path / "out.sigmf-meta"), "--rate", "1M", "--format", "cf32"]
    with subprocess.Popen(
        COMMAND + words,
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # noqa: PLW1509
    ) as process:
        # More than a pipe holds, so the work has begun when this returns.
        process.stdin.write(noise(500_000).tobytes())
        process.stdin.flush()
        process.send_signal(number)
        assert process.wait(15) == 128 + number
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("clean in.cf32 out.cf32", "rate"),
        ("clean in.cf32 in.cf32 --rate 1M", "in.cf32"),
        ("clean in.cf32 out.xyz --rate 1M", "--out-format"),
        ("clean absent.cf32 out.cf32 --rate 1M", "absent.cf32"),
        ("clean in.cf32 out.cf32 --rate 1M --plot plot.txt", ".png"),
        ("clean in.cf32 out.cf32 --rate 1M --plot absent/plot.png", "folder"),
        ("simulate out.cf32 --packets 0", "--packets"),
        ("simulate in.cf32 --add-to in.cf32 --rate 20M", "in.cf32"),
        ("decode in.cf32 --fft-len 16", "--fft-len"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    noise(1000).tofile("in.cf32")
    assert run(*words.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {p.name: p.read_bytes() for p in tmp_path.iterdir()} == {
        "in.cf32": noise(1000).tobytes()
    }


def test_tags_give_gaps_and_retunes():
    tags = [
        Tag(offset, key, value)
        for offset, key, value in [
            (0, "rx_time", (7, 0.0)),
            (0, "rx_freq", 1e9),
            (100, "rx_time", (7, 0.1)),
            (200, "rx_time", (7, 0.25)),
            (200, "rx_freq", 1e9),
            (300, "rx_time", (3, 0.0)),
            (400, "rx_freq", 2e9),
        ]
    ]
    recording = StoredRecording("", io.BytesIO(), CF32, [], rate=1000.0, tags=tags)
    assert gaps_in(recording) == [(200, Gap(50, True)), (300, Gap()), (400, Gap())]


def test_a_long_spectrogram_keeps_a_short_tone_in_its_place():
    samples = noise(4 * MAX_COLUMNS * FRAME_LEN)
    samples[1000 * FRAME_LEN : 1001 * FRAME_LEN] += 1j ** np.arange(FRAME_LEN)
    spectrogram = Spectrogram()
    for block in np.array_split(samples, 37):
        spectrogram.add(block)
    power = spectrogram.power_db()
    assert power.shape == (FRAME_LEN, MAX_COLUMNS)
    assert np.unravel_index(power.argmax(), power.shape) == (3 * FRAME_LEN // 4, 250)


def test_simulate_adds_a_radar_at_the_level_and_interval_asked(tmp_path):
    link = noise(1_200_000)
    link.tofile(tmp_path / "in.cf32")
    radar = ["--pri", PRI / RATE, "--width", WIDTH, "--burst-gap", 0, "--power-db", 15]
    out = tmp_path / "out.cf32"
    assert run("simulate", out, "--add-to", tmp_path / "in.cf32", "--rate", "20M", *radar) == 0
    added = abs(np.fromfile(out, np.complex64) - link).reshape(-1, PRI) ** 2
    assert np.allclose(added[:, 2550:2850].mean(axis=1) / 2e-4, 10**1.5, rtol=0.05)
    assert added[:, :2000].max() < 1e-9


def test_clean_declares_a_retune_and_keeps_the_metadata(recording, capsys):
    samples, cut = np.fromfile(recording, np.complex64)[:200_000], 101_234
    source, out = recording.with_name("in.sigmf-meta"), recording.with_name("out.sigmf-meta")
    samples.tofile(source.with_suffix(".sigmf-data"))
    captures = [
        {"core:sample_start": 0, "core:frequency": 5.3e9},
        {"core:sample_start": cut, "core:frequency": 5.5e9},
    ]
    fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:hw": "a receiver"}
    source.write_text(json.dumps({"global": fields, "captures": captures, "annotations": []}))
    assert run("clean", source, out, "--json", "--passes", 1) == 0
    assert json.loads(capsys.readouterr().out)["gaps"] == 1
    kept = json.loads(out.read_text())
    assert (kept["captures"], kept["global"]["core:hw"]) == (captures, "a receiver")
    canceller = coexist.PulseCanceller()
    parts = [canceller.process(samples[:cut]), canceller.skip(None)]
    parts += [canceller.process(samples[cut:]), canceller.flush()]
    cleaned = np.fromfile(out.with_suffix(".sigmf-data"), np.complex64)
    assert np.array_equal(cleaned, np.concatenate([part.samples for part in parts]))
    assert not np.array_equal(cleaned, coexist.cancel_pulses(samples).samples)
