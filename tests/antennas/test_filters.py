# SPDX-License-Identifier: GPL-3.0-or-later
"""The core's loops for several antennas, against NumPy."""

import numpy as np
import pytest
from gnuradio.coexist._antennas import filters
from gnuradio.coexist._antennas.filters import CELL, LAGS, LEAD
from gnuradio.coexist._native import core

from flowgraphs import noise
from scenes.antennas import oscillator


@pytest.mark.parametrize("antennas", [2, 3, 4])
def test_outputs_powers_and_covariances_agree_with_convolution(rng, antennas):
    samples, weights = noise(rng, antennas, LEAD + 10 * CELL + 7), noise(rng, LAGS, antennas)
    wanted = sum(map(np.convolve, samples, weights.T, ["valid"] * antennas))
    assert np.allclose(filters.filtered(samples, weights), wanted, atol=1e-4)
    powers, cells = np.zeros(10, np.float32), np.array([[0, 3], [4, 10]])
    filters.write_powers(samples, cells, np.array([weights, 2 * weights]), powers)
    exact = np.mean(abs(wanted[: 10 * CELL].reshape(10, CELL)) ** 2, axis=1)
    assert np.allclose(powers, exact * [1, 1, 1, 0, 4, 4, 4, 4, 4, 4], rtol=1e-4)
    through = filters.powers_through(weights, filters.covariances(samples, cells))
    assert np.allclose(through, [exact[:3].mean(), exact[4:].mean()], rtol=1e-4)


def test_a_blocker_nulls_a_source_at_every_frequency(rng):
    source, taps = noise(rng, 5000), noise(rng, 2, 4)
    samples = np.array([np.convolve(source, row, "valid") for row in taps])
    matrices = filters.covariances(samples, np.array([[0, 100]]))
    (weights,) = filters.blockers(matrices, np.full(2, 1e-4))
    responses = np.fft.fft(weights.T, 64), np.fft.fft(taps, 64)
    gains = abs(np.prod(responses, axis=0).sum(axis=0)) / np.linalg.norm(responses, axis=1).prod(0)
    # Its loading is 30 dB under the source.
    assert gains.max() < 10 ** (-30 / 20)


@pytest.mark.parametrize(("degrees", "least_db"), [(0.6, 8), (0, 0)])
def test_phase_noise_that_passes_an_exact_null_is_removed(rng, degrees, least_db):
    times = np.arange(700)
    chirp, data = 300 * np.exp(1j * np.pi * 4e-4 * (times - 300) ** 2), noise(rng, 700)
    radar_taps, link_taps = noise(rng, 2, 2, 3)
    radar, link = (
        np.array([np.convolve(sent, row, "valid") for row in taps])
        for sent, taps in ((chirp, radar_taps), (data, link_taps))
    )
    null, blocker = (
        np.pad(taps[::-1].T * np.float32([1, -1]), [(0, LAGS - 3), (0, 0)])
        for taps in (radar_taps, link_taps)
    )
    samples = ((radar + link) * oscillator(rng, 698, degrees)).astype(np.complex64)
    out, wanted = (filters.filtered(each, null) for each in (samples, link.astype(np.complex64)))
    before = np.var((out - wanted)[50:-50])
    span = np.array([[0, len(out)]])
    assert core.remove_phase_noise(samples, span, null, blocker, 0.01, out) == (degrees > 0)
    assert np.var((out - wanted)[50:-50]) <= before * 10 ** (-least_db / 10)


@pytest.mark.parametrize("span", [(-1, 5), (5, 5), (0, 101)])
def test_a_span_outside_the_samples_is_refused(rng, span):
    with pytest.raises(ValueError, match="spans must lie in the samples"):
        core.covariances(noise(rng, 2, LEAD + 100), np.array([span]), LAGS)
