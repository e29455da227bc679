# SPDX-License-Identifier: GPL-3.0-or-later
"""`cancel` against the data that was sent and the radar that was added."""

from itertools import pairwise

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.ofdm import QPSK
from gnuradio.coexist._model.scenes import cold_scene

METHODS = ["altmin", "dd-blanking", "blanking", "none"]


def scene(symbols=100, seed=5, **settings):
    return cold_scene(np.random.default_rng(seed), symbols, **({"subpulse": "flat"} | settings))


def ser_ratio(truth, **arguments):
    result = coexist.cancel(truth.received, truth.channel, **arguments)
    return truth.errors(result.symbols) / truth.radar_free_errors()


def rebuild(subpulse, code, delays, gains):
    """The documented signal model, written out."""
    f = (np.arange(len(subpulse)) - len(subpulse) // 2) / len(subpulse)
    taps = np.exp(-2j * np.pi * np.outer(f, np.arange(len(code)))) @ code
    return subpulse * taps * (np.exp(-2j * np.pi * np.outer(f, delays)) @ gains)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("snr", "isr", "code_len", "echoes", "subpulse", "limit"),
    [
        (15, 5, 10, 2, "paper-rect", 1.2),
        (15, -5, 10, 2, "paper-rect", 1.2),
        (5, 5, 10, 2, "paper-rect", 1.15),
        (25, 5, 10, 2, "paper-rect", 2.0),
        (15, 20, 10, 2, "rect", 1.4),
        (15, 5, 6, 6, "rect", 1.3),
        (15, 5, 20, 2, "rect", 1.5),
        (15, None, 10, 2, "rect", 1.02),
    ],
)
def test_ser_is_close_to_radar_free(snr, isr, code_len, echoes, subpulse, limit):
    truth = scene(300, snr_db=snr, isr_db=isr, code_len=code_len, echoes=echoes, subpulse=subpulse)
    assert ser_ratio(truth, code_len=code_len, subpulse=subpulse) <= limit


def test_each_method_beats_the_simpler_ones():
    truth = scene()
    ratios = [ser_ratio(truth, method=method) for method in METHODS]
    assert all(1.5 * better < worse for better, worse in pairwise(ratios))


@pytest.mark.parametrize("method", ["altmin", "dd-blanking"])
def test_a_clean_symbol_is_left_untouched(method):
    truth = scene(isr_db=None)
    result = coexist.cancel(truth.received, truth.channel, method=method)
    assert np.mean(result.interference.any(axis=1)) <= 0.1


@pytest.mark.parametrize("fft_len", [16, 17, 48, 63, 100, 1024, 8192])
def test_any_fft_length(fft_len):
    code_len = min(fft_len // 8, 10)
    truth = scene(max(4, 8000 // fft_len), fft_len=fft_len, code_len=code_len, echoes=1)
    blanked = ser_ratio(truth, code_len=code_len, method="dd-blanking")
    assert ser_ratio(truth, code_len=code_len) - 1 < (blanked - 1) / 2


@pytest.mark.parametrize("fft_len", [16, 32, 64])
def test_short_clean_symbols_are_not_harmed(fft_len):
    assert ser_ratio(scene(30000 // fft_len, fft_len=fft_len, isr_db=None)) < 1.05


def test_code_len_is_only_an_upper_bound():
    assert ser_ratio(scene(code_len=6), code_len=40) < 1.2


def test_a_pulse_longer_than_code_len_is_still_cancelled():
    truth = scene(code_len=20)
    assert ser_ratio(truth, code_len=8) < ser_ratio(truth, method="dd-blanking")


def test_code_delays_and_gains_are_recovered():
    truth = scene(40, snr_db=30)
    result = coexist.cancel(truth.received, truth.channel)
    recovered = 0
    for row, delays in enumerate(result.delays):
        order, true_order = np.argsort(delays), np.argsort(truth.delays[row])
        turn = np.vdot(result.code[row], truth.code[row])
        recovered += (
            len(delays) == 2
            and abs(turn) > 0.99
            and np.allclose(delays[order], truth.delays[row, true_order], atol=0.1)
            and np.allclose(result.gains[row][order], turn * truth.gains[row, true_order], rtol=0.1)
        )
    assert recovered >= 32


def test_noiseless_recovery_is_exact():
    truth = scene(30, snr_db=300)
    result = coexist.cancel(truth.received, truth.channel)
    error = np.linalg.norm(result.interference - truth.interference, axis=1)
    assert np.median(error / np.linalg.norm(truth.interference, axis=1)) < 1e-4
    assert truth.errors(result.symbols) <= 3


def test_the_radar_describes_the_interference_at_any_subpulse_scale():
    truth = scene(1, subpulse="rect")
    f = (np.arange(256) - 128) / 256
    subpulse = 1e-7j * np.exp(-1j * np.pi * f) * np.sinc(f)
    result = coexist.cancel(truth.received[0], truth.channel[0], subpulse=subpulse)
    assert result.symbols.shape == result.interference.shape == (256,)
    assert np.linalg.norm(result.code) == pytest.approx(1)
    rebuilt = rebuild(subpulse, result.code, result.delays, result.gains)
    np.testing.assert_allclose(rebuilt, result.interference, atol=1e-3)


def test_the_noise_is_estimated_or_taken_as_given():
    truth = scene()
    estimated = coexist.cancel(truth.received, truth.channel).noise_var
    assert np.median(estimated) == pytest.approx(10**-1.5, rel=0.12)
    assert ser_ratio(truth, noise_var=10**-1.5) < 1.2
    assert coexist.cancel(truth.received, truth.channel, noise_var=0.2).noise_var.min() > 0.199


def test_rows_are_solved_on_their_own_whatever_the_workers():
    truth = scene(12)
    batch = coexist.cancel(truth.received, truth.channel, workers=3)
    for row in range(12):
        alone = coexist.cancel(truth.received[row], truth.channel[row])
        np.testing.assert_array_equal(alone.interference, batch.interference[row])
        np.testing.assert_array_equal(alone.delays, batch.delays[row])


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_batch(method):
    result = coexist.cancel(np.zeros((0, 64)), np.ones(64), method=method)
    assert result.symbols.shape == (0, 64)
    assert result.code.shape == (0, 10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-5, 3e4, 1e-200, 1e200])
def test_scale_does_not_matter(method, scale):
    truth = scene(40)
    received = truth.received.astype(complex)
    plain = coexist.cancel(received, truth.channel, method=method)
    scaled = coexist.cancel(received * scale, truth.channel * scale, method=method)
    assert truth.errors(scaled.symbols) == pytest.approx(truth.errors(plain.symbols), rel=0.03)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, 0, 3e38, 1e-44])
@pytest.mark.parametrize("where", [slice(7, 8), slice(None)])
def test_bad_samples_spoil_only_their_own_symbol(method, bad, where):
    truth = scene(3)
    received = truth.received
    plain = coexist.cancel(received, truth.channel, method=method)
    received[1, where] = bad
    result = coexist.cancel(received, truth.channel, method=method)
    for values in (result.symbols, result.interference, result.code, *result.gains):
        assert np.isfinite(values).all()
    np.testing.assert_array_equal(result.symbols[::2], plain.symbols[::2])


def test_zeros_in_the_channel():
    truth = scene()
    used = abs(np.arange(256) - 128) < 104
    noise = truth.radar_free - truth.channel * QPSK[truth.sent]
    received = np.where(used, truth.received, noise + truth.interference)
    result = coexist.cancel(received, truth.channel * used)
    sent = QPSK[truth.sent]
    assert np.count_nonzero((result.symbols != sent)[:, used]) < truth.radar_free_errors()
    assert np.isfinite(coexist.cancel(received, np.zeros(256)).interference).all()


@pytest.mark.parametrize(
    ("argument", "value", "allowed"),
    [
        ("received", np.ones((2, 2, 64)), r"\(N,\) or \(n, N\)"),
        ("received", np.ones(8), "16 to 8192"),
        ("received", np.ones(8193), "16 to 8192"),
        ("received", "samples", "numbers"),
        ("channel", np.ones(63), r"\(64,\)"),
        ("channel", np.full(64, np.nan), "finite"),
        ("code_len", 0, "1 to 32"),
        ("code_len", 33, "1 to 32"),
        ("code_len", 2.5, "integer"),
        ("subpulse", "round", "'paper-rect'"),
        ("subpulse", np.ones(5), "64 values"),
        ("subpulse", np.zeros(64), "not zero"),
        ("noise_var", -1, "at least 0"),
        ("noise_var", np.nan, "finite"),
        ("method", "best", "'altmin'"),
        ("workers", 0, "at least 1"),
    ],
)
def test_errors_name_the_argument_and_what_is_allowed(argument, value, allowed):
    arguments = {"received": np.ones(64), "channel": np.ones(64), argument: value}
    with pytest.raises((ValueError, TypeError), match=f"^{argument} must.*{allowed}"):
        coexist.cancel(**arguments)
