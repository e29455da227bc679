# SPDX-License-Identifier: GPL-3.0-or-later
"""coexist simulate and coexist decode with --link wifi."""

import json

import numpy as np
import pytest
from gnuradio.coexist._cli import main
from gnuradio.coexist._wifi.rates import RATES
from gnuradio.coexist._wifi.resample import Downsampler
from gnuradio.coexist._wifi.scene import wifi_scene
from scipy.signal import resample_poly

from captures import records, tshark

pytestmark = pytest.mark.usefixtures("in_folder")


def decode(capsys, *arguments):
    capsys.readouterr()
    assert main(["decode", *arguments, "--link", "wifi", "--json", "--pcap", "out.pcap"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow
def test_cancelling_brings_the_simulated_frames_back(capsys, tmp_path):
    assert main(["simulate", "a.sigmf-meta", "--link", "wifi", "--packets", "200"]) == 0
    counts = decode(capsys, "a.sigmf-meta")
    assert counts["without_cancelling"]["packets"] < 175
    assert len(records(tmp_path / "out.pcap")) == counts["with_cancelling"]["packets"] >= 195
    main(["decode", "a.sigmf-meta", "--link", "wifi"])
    assert (
        f"With cancelling:    {counts['with_cancelling']['packets']} frames"
        in capsys.readouterr().out
    )


def test_tshark_has_no_complaint(capsys, tmp_path):
    options = "--wifi-rate 9 mcs2 mcs7-short --aggregate 2 --packets 3 --radar none --snr-db 30"
    main(["simulate", "a.sigmf-meta", "--link", "wifi", *options.split()])
    meta = json.loads((tmp_path / "a.sigmf-meta").read_text())
    meta["captures"][0] |= {"core:frequency": 5.26e9, "core:datetime": "2020-01-01T00:00:00Z"}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    decode(capsys, "a.sigmf-meta")
    names = "_ws.expert", "wlan.fcs.status", "wlan_radio.channel", "wlan_radio.data_rate"
    rows = tshark(tmp_path / "out.pcap", *names)
    assert [row[:3] for row in rows] == [["", "1", "52"]] * 5
    assert [float(row[3]) for row in rows] == pytest.approx([9, 19.5, 19.5, 72.2, 72.2], abs=0.1)
    assert records(tmp_path / "out.pcap")[0][0] == pytest.approx(1577836800, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "up", "down", "options"),
    [("25M", 5, 4, []), ("30.72M", 192, 125, []), ("40M", 4, 1, ["--bandwidth", "10M"])],
)
def test_a_faster_recording_is_resampled(capsys, tmp_path, rate, up, down, options):
    scene = wifi_scene(np.random.default_rng(1), 48, list(RATES.values()), length=400)
    fast = resample_poly(scene.samples, up, down)
    # A neighbour, which would alias into the channel.
    fast += 3 * np.exp(2j * np.pi * 0.6 * down / up * np.arange(len(fast)))
    fast.astype(np.complex64).tofile("a.cf32")
    assert decode(capsys, "a.cf32", "--rate", rate, *options)["samples"] == len(fast)
    assert [frame for _, frame in records(tmp_path / "out.pcap")] == scene.frames


@pytest.mark.parametrize("rate", [20.5e6, 25e6, 61.44e6, 100e6])
def test_resampling_follows_a_tone_whatever_the_cuts(rate):
    tone, sampler = np.exp(2j * np.pi * 8e6 / rate * np.arange(30_000)), Downsampler(rate, 20e6)
    parts = [sampler.process(part) for part in np.split(tone, [1, 5, 4000, 4001, 17_777])]
    out = np.concatenate([*parts, sampler.process(tone[:0], last=True)])
    assert len(out) == np.ceil(30_000 * 20e6 / rate)
    np.testing.assert_allclose(
        out[30:-30], np.exp(0.8j * np.pi * np.arange(len(out)))[30:-30], atol=2e-3
    )


def test_no_frames_is_a_warning_and_an_empty_capture(capsys, tmp_path):
    np.zeros(1000, np.complex64).tofile("a.cf32")
    assert main(["decode", "a.cf32", "--rate", "10M", "--link", "wifi", "--pcap", "out.pcap"]) == 0
    assert "no frames in a channel of 10 MHz" in capsys.readouterr().err
    assert records(tmp_path / "out.pcap") == []


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("decode a.cf32 --link wifi", "does not state its sample rate"),
        ("decode a.cf32 --link wifi --rate 10M --bandwidth 20M", "needs at least 20 MS/s"),
        ("decode a.cf32 --link wifi --rate 40M --bandwidth wide", "--bandwidth takes hertz"),
        ("decode a.cf32 --link wifi --rate 40M --offset=--3M", "--offset takes hertz"),
        ("decode a.cf32 --link wifi --rate 40M --offset 20M", "lies outside the samples"),
        ("decode a.cf32 --link wifi --rate 20M --bad-frames", "needs --pcap"),
        ("decode a.cf32 --offset 1M", "only for --link wifi"),
        ("decode a.cf32 --link wifi --rate 20M --pcap a.cf32", "is the input"),
        ("decode a.cf32 --link wifi --rate 20M --pcap no/b.pcap", "cannot write"),
        ("decode a.cf32 --link wifi --rate 20M --fft-len 64", "only for --link ofdm"),
        ("decode a.cf32 --pcap b.pcap", "only for --link wifi"),
        ("simulate b.cf32 --link wifi --rate 25M", "the channel's width"),
        ("simulate b.cf32 --link wifi --frame-bytes 5", "--frame-bytes must be"),
        ("simulate b.cf32 --link wifi --aggregate 2", "needs a rate of 802.11n"),
        ("simulate b.cf32 --link wifi --aggregate 64 --wifi-rate mcs0", "too many"),
    ],
)
def test_errors_name_the_cause_and_leave_no_file(capsys, tmp_path, command, cause):
    (tmp_path / "a.cf32").write_bytes(bytes(8000))
    assert main(command.split()) == 1
    assert cause in capsys.readouterr().err
    assert [(path.name, path.stat().st_size) for path in tmp_path.iterdir()] == [("a.cf32", 8000)]


@pytest.mark.parametrize("rate", ["200k", "2M"])
def test_a_narrow_channel_needs_no_option(capsys, rate):
    main(f"simulate a.sigmf-meta --link wifi --rate {rate} --packets 9 --radar none".split())
    assert decode(capsys, "a.sigmf-meta")["with_cancelling"]["packets"] == 9
