# SPDX-License-Identifier: GPL-3.0-or-later
"""The random links and radars are what they claim to be, and a seed reproduces them."""

import runpy
import sys

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.imperfect_radars import ImperfectRadar

from scenes import LINKS, seeded_link, seeded_radars
from scenes.signals import interpolate, power


@pytest.mark.parametrize("name", LINKS)
def test_a_seed_gives_one_link_of_unit_power(name):
    link, again, other = (seeded_link(name, seed, 30_000) for seed in (1, 1, 2))
    assert (link.samples.dtype, link.samples.shape) == (np.complex64, (30_000,))
    assert power(link.samples) == pytest.approx(1, rel=1e-3)
    assert np.array_equal(link.samples, again.samples)
    assert other.drawn != link.drawn == seeded_link(name, 1, 70_000).drawn


@pytest.mark.parametrize(
    ("name", "seed"),
    [("packets", 4), ("lte-loaded", 4), ("lte-uplink", 3), ("nr", 4), ("broadcast", 4)],
)
def test_a_busy_link_repeats_at_its_stated_fft_length(name, seed):
    link = seeded_link(name, seed, 300_000)
    spectrum = np.fft.fft(link.samples - link.samples.mean())
    repeats, lag = abs(np.fft.ifft(abs(spectrum) ** 2)), round(link.fft_len)
    assert repeats[lag] > 4 * np.median(repeats[lag // 2 : 2 * lag])


def test_wifi_frames_decode_to_what_was_sent():
    link, receiver = seeded_link("wifi", 1, 400_000), coexist.WifiReceiver(20e6, cancel=False)
    frames = [frame.data for frame in receiver.process(link.samples) + receiver.flush()]
    assert len(frames) > len(link.frames) / 2
    assert set(frames) <= set(link.frames)


@pytest.mark.parametrize("name", ["random", "magnetron"])
def test_a_seed_gives_one_radar(name):
    radars, again, other = (seeded_radars(name, seed, 150_000) for seed in (1, 1, 2))
    assert np.array_equal(radars.samples, again.samples)
    assert not np.array_equal(radars.samples, other.samples)
    assert str(radars) == str(seeded_radars(name, 1, 1000))
    assert "width=" in str(radars)


def test_a_stagger_delays_the_pulses_in_a_cycle(rng):
    samples = ImperfectRadar(2e-6, 100e-6, 0, stagger=(0, 0.2)).samples(rng, 20e6, 20_000)
    starts = np.flatnonzero(np.diff((abs(samples) > 0.5).astype(int)) > 0)
    assert set(np.diff(starts).round(-1)) == {1600, 2400}


def test_a_bent_chirp_follows_a_cubic(rng):
    samples = ImperfectRadar(50e-6, 1e-3, 0, sweep=4e6, bend=1).samples(rng, 20e6, 20_000)
    pulse = samples[abs(samples) > 0.5]
    hertz = np.angle(pulse[1:] * pulse[:-1].conj()) / (2 * np.pi) * 20e6
    assert hertz[10:-10] == pytest.approx(2e6 * np.linspace(-1, 1, 999)[10:-10] ** 3, abs=4e4)


def test_the_interpolator_follows_a_tone(rng):
    times = rng.uniform(10, 990, 500)
    values = interpolate(np.exp(0.4j * np.pi * np.arange(1000)).astype(np.complex64), times)
    assert power(values - np.exp(0.4j * np.pi * times)) < 10**-5.5


def test_the_command_describes_and_saves_a_draw(tmp_path, monkeypatch, capsys):
    line = f"scenes nr 4 --radar agile --length 9000 --output {tmp_path / 'a.cf32'}"
    monkeypatch.setattr(sys, "argv", line.split())
    runpy.run_module("scenes", run_name="__main__")
    link, radars = seeded_link("nr", 4, 9000), seeded_radars("agile", 4, 9000)
    assert capsys.readouterr().out == f"{link}\n{radars}\n"
    assert np.array_equal(np.fromfile(tmp_path / "a.cf32", "c8"), link.samples + radars.samples)
