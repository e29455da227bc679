# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.codes import make_code
from gnuradio.coexist._model.echoes import make_echoes
from gnuradio.coexist._model.pulse_train import PulseTrain
from gnuradio.coexist._model.radar import Radar

from flowgraphs import noise, run


def send(count, *args, **settings):
    return run(coexist.radar_clutter_source(*args, **settings), count=count).data


def error_db(got, expected):
    return 20 * np.log10(np.linalg.norm(got - expected) / np.linalg.norm(expected))


@pytest.mark.parametrize("fft_len", [64, 256, 1024])
@pytest.mark.parametrize("subpulse", ["flat", "rect", "paper-rect", "values"])
def test_each_window_is_the_circular_model_when_the_pri_is_the_fft_length(rng, fft_len, subpulse):
    f = np.arange(fft_len) / fft_len - 0.5
    chip = {
        "flat": 1,
        "rect": np.exp(-1j * np.pi * f) * np.sinc(f),
        "paper-rect": np.exp(-1j * np.pi * (f + 0.5)) * np.sinc(f + 0.5),
        "values": 3e4 * np.exp(-4 * f**2),
    }[subpulse]
    code, delays, gains = noise(rng, 10), np.array([3.5, 60.27]), np.array([1, 0.5j])
    symbol_len = fft_len * 5 // 4
    given = chip if subpulse == "values" else subpulse
    samples = send(120 * symbol_len, fft_len, code, subpulse=given, delays=delays, gains=gains)
    windows = samples.reshape(120, -1)[:, -fft_len:]
    got = np.fft.fftshift(np.fft.fft(windows), axes=1)

    def delayed(times):
        return np.exp(-2j * np.pi * np.outer(times, f))

    starts = np.arange(120) * symbol_len + fft_len // 4
    model = chip * (code @ delayed(range(10))) * (gains @ delayed(delays)) * delayed(-starts)
    model *= np.linalg.norm(got) / np.linalg.norm(model)
    assert max(map(error_db, got, model)) < -45


def test_a_fractional_pri_with_doppler_is_a_sum_of_sincs():
    # This code has no energy at the band's edge, where interpolators differ.
    code, pri = np.array([1, 3, 3, 1]) / 20**0.5, 411.37
    echoes = {"delays": [17.6, 500.2], "gains": [0.8, 0.6j], "dopplers": [2e-4, -1e-4]}
    time, expected = np.arange(20_000), 0
    for delay, gain, doppler in zip(*echoes.values(), strict=True):
        for sent in np.arange(-3, 52) * pri:
            pulse = code @ np.sinc(time - sent - delay - np.arange(4)[:, None])
            expected += gain * np.exp(2j * np.pi * doppler * sent) * pulse
    got = send(len(time), pri, code, level_db=20, **echoes)
    assert error_db(got, 10 * pri**0.5 * expected) < -80


@pytest.mark.parametrize(("pri", "subpulse"), [(100.5, "flat"), (256, "rect"), (20_000, "flat")])
def test_the_level_is_the_mean_power(pri, subpulse):
    samples = send(200_000, pri, subpulse=subpulse, delays=[40.3], gains=7, level_db=-13)
    assert 10 * np.log10(np.mean(abs(samples) ** 2)) == pytest.approx(-13, abs=0.05)


@pytest.mark.parametrize("length", [2, 3, 4, 5, 7, 11, 13])
def test_barker_sidelobes(length):
    code = send(length, 1000, "barker", length, level_db=10 * np.log10(length / 1000))
    correlation = abs(np.correlate(code, code, "full"))
    assert np.sort(correlation)[-2:] == pytest.approx([1, length], abs=0.01)


def test_a_chirp_sweeps_the_band():
    code = send(100, 1000, "chirp", 100)
    frequency = np.angle(code[1:] / code[:-1]) / (2 * np.pi)
    np.testing.assert_allclose(frequency, np.linspace(-0.49, 0.49, 99), atol=1e-4)


def test_only_the_seed_decides_the_bits():
    def samples(seed, cut):
        block = coexist.radar_clutter_source(97.3, delays=[1.5, 30], dopplers=1e-4, seed=seed)
        return run(block, count=20_000, cut=cut).data

    assert np.array_equal(samples(1, 7), samples(1, 100_000))
    assert not np.array_equal(samples(1, 100_000), samples(2, 100_000))


@pytest.mark.parametrize("periods", [2**22, 2**50])
def test_the_clock_is_exact_far_past_32_bits(periods):
    # Timing and phase both repeat after 4096 pulses.
    echoes = make_echoes([5.3], 1, 2**-10)
    train = PulseTrain(Radar(make_code("random", 10, 0), "flat", 411.25, echoes, 0))
    assert error_db(train.samples(periods * 1024 * 1645, 9000), train.samples(0, 9000)) < -90


def test_setters_give_what_the_constructor_gives_and_refuse_without_harm():
    block = coexist.radar_clutter_source()
    block.set_pri(300.5)
    block.set_code("barker", 7)
    block.set_subpulse("rect")
    block.set_echoes([1, 9.5], [1, 2j], 1e-4)
    block.set_level_db(6)
    with pytest.raises(ValueError, match="pri"):
        block.set_pri(0)
    settings = {"delays": [1, 9.5], "gains": [1, 2j], "dopplers": 1e-4, "level_db": 6}
    expected = send(2000, 300.5, "barker", 7, subpulse="rect", **settings)
    np.testing.assert_array_equal(run(block, count=2000).data, expected)
