# SPDX-License-Identifier: GPL-3.0-or-later
"""The Cramer-Rao bound against a closed form, finite differences and an efficient estimator."""

import numpy as np
import pytest
from gnuradio.coexist._experiments.bound import cramer_rao
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.pulse import radar_spectrum, subpulse_spectrum
from scipy.optimize import least_squares

SUBPULSE = subpulse_spectrum("paper-rect", 64)
CODE = np.array([0.6, -0.3 + 0.4j, 0.5j, 0.3 - 0.2j])
DELAYS = np.array([7.3, 40.8])
GAINS = np.array([1.5j, 1 - 1j])
# The first tap stays fixed: another way than the bound's to remove the shared scale.
TRUTH = np.concatenate([CODE[1:].view(float), GAINS.view(float), DELAYS])


def unpack(values):
    pairs = np.array(values[:-2]).view(complex)
    return np.append(CODE[0], pairs[:3]), values[-2:], pairs[3:]


def spectrum(values):
    return radar_spectrum(SUBPULSE, *unpack(values)).view(float)


def aligned_code(values):
    code = unpack(values)[0]
    return code / np.linalg.norm(code) * np.exp(-1j * np.angle(np.vdot(CODE, code)))


def slopes(function):
    steps = 1e-6 * np.eye(len(TRUTH))
    return np.array([function(TRUTH + step) - function(TRUTH - step) for step in steps]).T / 2e-6


def test_one_flat_echo_has_the_bound_of_a_tone():
    size, gain, noise_var = 128, 0.7 - 2j, 0.3
    bound = cramer_rao(np.ones(size), np.array([2j]), np.array([5.4]), np.array([gain]), noise_var)
    radians = 6 * noise_var / (abs(2 * gain) ** 2 * size * (size**2 - 1))
    assert bound.delays == pytest.approx([radians * (size / (2 * np.pi)) ** 2])
    assert bound.code == bound.magnitudes == 0


def test_bound_matches_finite_differences():
    covariance = np.linalg.inv(2 / 0.1 * slopes(spectrum).T @ slopes(spectrum))
    taps, magnitudes = slopes(aligned_code), slopes(lambda values: abs(aligned_code(values)))
    bound = cramer_rao(SUBPULSE, CODE, DELAYS, GAINS, 0.1)
    assert bound.delays == pytest.approx(covariance.diagonal()[-2:], rel=1e-5)
    assert bound.code == pytest.approx(np.trace(taps @ covariance @ taps.conj().T).real, rel=1e-5)
    assert bound.magnitudes == pytest.approx(
        np.trace(magnitudes @ covariance @ magnitudes.T), rel=1e-5
    )


@pytest.mark.slow
def test_maximum_likelihood_reaches_the_bound():
    rng, noise_var = np.random.default_rng(1), 1e-3
    noisy = spectrum(TRUTH) + (noise_var**0.5 * complex_normal(rng, 300, 64)).view(float)
    fits = [least_squares(lambda x, row=row: spectrum(x) - row, TRUTH).x for row in noisy]
    bound = cramer_rao(SUBPULSE, CODE, DELAYS, GAINS, noise_var)
    errors = [np.sum(abs(aligned_code(fit) - aligned_code(TRUTH)) ** 2) for fit in fits]
    assert np.var(fits, axis=0)[-2:] == pytest.approx(bound.delays, rel=0.25)
    assert np.mean(errors) == pytest.approx(bound.code, rel=0.25)


def test_coinciding_echoes_cannot_be_told_apart():
    bound = cramer_rao(SUBPULSE, CODE, np.array([7.0, 7.0]), np.array([1, 1 + 0j]), 0.1)
    assert np.all(bound.delays > 1e6)
