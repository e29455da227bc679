# SPDX-License-Identifier: GPL-3.0-or-later
"""``simulate`` with several antennas."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._cli import main
from gnuradio.coexist._scenes.packets import LINK, receive
from scipy.signal import stft

from flowgraphs import noise


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(words, name="out.sigmf-meta"):
    assert main(["simulate", name, *words.split()]) == 0
    with coexist.open_recording(name, rate=20e6) as recording:
        return np.hstack(list(recording.blocks()))


def coherent(rows):
    """The median coherence of two rows, near the centre of the band."""
    f, _, bins = stft(rows, nperseg=512, return_onesided=False)
    cross = np.einsum("aft,bft->abf", bins, bins.conj())[..., abs(f) < 0.1]
    return np.median(abs(cross[0, 1] ** 2 / cross[0, 0] / cross[1, 1]))


def frames(samples):
    receiver = coexist.WifiReceiver(20e6)
    return [frame.data for frame in receiver.process(samples) + receiver.flush()]


@pytest.mark.parametrize("link", ["wifi --wifi-rate 6", "ofdm"])
def test_each_antenna_hears_the_same_packets_in_its_own_noise(link):
    rows = simulate(f"--link {link} --antennas 2 --packets 22 --radar none --snr-db 35")
    first, second = (
        receive(row, coexist.ofdm_rx(**LINK)) if link == "ofdm" else frames(row) for row in rows
    )
    assert first == second
    assert len(first) == 22
    assert coherent(rows) > 0.95
    assert abs(np.corrcoef(rows[:, :250])[0, 1]) < 0.2


def test_the_levels_hold_at_each_antenna_with_no_spread():
    link = "--link wifi --packets 4 --snr-db 20 --power-db 10"
    one, quiet = simulate(f"{link} --radar none"), "--antennas 3 --delay-spread 0"
    clear, jammed = simulate(f"{link} {quiet} --radar none"), simulate(f"{link} {quiet}")
    radar = simulate(link) - one
    for found, expected in (clear, one), (clear[:, :600], one[:600]), (jammed - clear, radar):
        assert np.var(found, axis=1) == pytest.approx(np.var(expected), rel=0.2)


def test_the_radar_and_the_link_come_from_different_places(capsys):
    link = "--link wifi --packets 12 --antennas 2 --snr-db 60 --power-db 6"
    clear, jammed = simulate(f"{link} --radar none"), simulate(f"{link} --radar fresh-code")
    assert coherent(jammed - clear) > 0.99 > 0.9 > coherent(jammed)
    assert "Antennas: 2, delay spread 50 ns" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(3))
def test_multipath_stays_within_full_scale(seed):
    rows = simulate(f"--link wifi --packets 4 --antennas 4 --seed {seed}", "out.npy")
    assert len(rows) == 4
    assert 0.1 < abs(rows).max() < 1


def test_a_recorded_link_is_sent_to_each_antenna(rng):
    link = noise(rng, 20_000)
    link.tofile("in.cf32")
    words = "--add-to in.cf32 --rate 20M --antennas 2 --radar none"
    rows = simulate(f"{words} --delay-spread 0 --snr-db 20")
    gains = rows @ link.conj() / np.vdot(link, link)
    assert abs(gains) == pytest.approx(1, abs=0.01)
    assert np.allclose(np.cov(rows - np.outer(gains, link)), 0.01 * np.eye(2), atol=5e-4)
    assert simulate(words).shape == (2, 20_000)


def test_recorded_channels_only_gain_the_radar(rng):
    np.save("in.npy", link := noise(rng, 2, 20_000))
    assert np.array_equal(simulate("--add-to in.npy --rate 20M --radar none"), link)
    assert coherent(simulate("--add-to in.npy --rate 20M --radar fresh-code") - link) > 0.99


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("out.npy --antennas 0", "--antennas must"),
        ("out.npy --antennas 5", "--antennas must"),
        ("out.npy --antennas 2 --delay-spread 50", "--delay-spread is in seconds"),
        ("out.npy --antennas 2 --delay-spread nan", "--delay-spread must"),
        ("out.npy --antennas 2 --snr-db nan", "--snr-db must"),
        ("out.npy --antennas 3 --add-to in.npy --rate 20M", "in.npy has 2 channels"),
        ("out.wav --antennas 2", "antennas"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(words, cause, rng, capsys):
    np.save("in.npy", noise(rng, 2, 100))
    assert main(["simulate", *words.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert list(Path().iterdir()) == [Path("in.npy")]
