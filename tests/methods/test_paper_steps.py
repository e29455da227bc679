# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of the paper's Algorithm 1, against finite differences and its dense formulas."""

import numpy as np
import pytest
from gnuradio.coexist import PaperSettings
from gnuradio.coexist._methods.paper.algorithm import Round
from gnuradio.coexist._methods.paper.delays import DelayCost, refine, steering
from gnuradio.coexist._methods.paper.demixing import demix
from gnuradio.coexist._methods.paper.line_search import backtrack
from gnuradio.coexist._methods.paper.probes import objective
from gnuradio.coexist._methods.paper.sphere import CodeCost, fit_code, retract, tangent
from gnuradio.coexist._methods.repairs import noise_floor
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.pulse import code_spectrum, radar_spectrum, subpulse_spectrum

N = 64
K = np.arange(N) - N // 2
FLAT = np.ones(N, complex)
TAUS = np.array([0.123, 0.141, 0.77])
GAINS = np.array([1, 0.6j, -0.8 + 0.3j])
SETTINGS = PaperSettings()


def theta(taus):
    return np.exp(2j * np.pi * np.outer(K, taus))


def differences(function, point, step=1e-6):
    moves = step * np.eye(len(point))
    return np.array([(function(point + d) - function(point - d)) / (2 * step) for d in moves])


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.fixture
def pulse(rng):
    return retract(subpulse_spectrum("rect", N) * code_spectrum(complex_normal(rng, 4), N))


@pytest.mark.parametrize("count", [1, 3])
def test_delay_gradient_matches_finite_differences(rng, pulse, count):
    cost, taus = DelayCost(pulse, complex_normal(rng, N)), TAUS[:count]
    np.testing.assert_allclose(cost.derivatives(taus)[0], differences(cost, taus), rtol=1e-5)


@pytest.mark.parametrize("count", [1, 3])
def test_delay_hessian_matches_finite_differences_at_a_perfect_fit(pulse, count):
    taus = TAUS[:count]
    cost = DelayCost(pulse, pulse * (theta(taus) @ GAINS[:count]))
    measured = differences(lambda point: differences(cost, point), taus)
    np.testing.assert_allclose(cost.derivatives(taus)[1], measured, atol=1e-5 * measured.max())


def test_delay_cost_and_derivatives_are_the_papers_dense_formulas(rng):
    target, atoms = complex_normal(rng, N), theta(TAUS)
    r, inverse = np.outer(target, target.conj()), np.linalg.pinv(atoms)
    away, t = np.eye(N) - atoms @ inverse, 2j * np.pi * K[:, None] * atoms
    cost = DelayCost(FLAT, target)
    gradient, hessian = cost.derivatives(TAUS)
    assert cost(TAUS) == pytest.approx(np.trace(away @ r).real)
    np.testing.assert_allclose(gradient, -2 * np.diag(inverse @ r @ away @ t).real)
    dense = 2 * ((t.conj().T @ away @ t) * (inverse @ r @ inverse.conj().T).T).real
    np.testing.assert_allclose(hessian, dense)


@pytest.mark.parametrize("fft_len", [17, 8192])
def test_steering_is_an_advance(fft_len):
    carriers = np.arange(fft_len) - fft_len // 2
    wanted = np.exp(2j * np.pi * np.outer(carriers, TAUS))
    np.testing.assert_allclose(steering(fft_len, TAUS), wanted, atol=1e-10)


@pytest.mark.parametrize("divide", [False, True])
def test_newton_finds_delays_off_the_grid_despite_a_null(pulse, divide):
    pulse[9] = 0
    start = TAUS + np.array([0.1, -0.1, 0.2]) / N
    found = refine(
        start, pulse, pulse * (theta(TAUS) @ GAINS), PaperSettings(divide_by_pulse=divide)
    )
    np.testing.assert_allclose(found, TAUS, atol=2e-6)


def test_backtracking_tries_a_whole_step_first_and_gives_up_uphill():
    def step(direction):
        return backtrack(lambda x: x @ x, np.ones(1), np.array([direction]), SETTINGS)

    assert [step(-1.0), step(-4.0), step(1.0)] == [1, 0.25, 0]


def test_code_gradient_matches_finite_differences_on_the_sphere(rng):
    cost = CodeCost(complex_normal(rng, N, 5), complex_normal(rng, N))
    code = retract(complex_normal(rng, 5))
    measured = differences(lambda parts: cost(parts.view(complex)), code.view(float))
    np.testing.assert_allclose(cost.gradient(code), measured.view(complex), rtol=1e-6)
    assert np.vdot(code, tangent(complex_normal(rng, 5), code)).real == pytest.approx(0, abs=1e-12)


def test_conjugate_gradient_reaches_the_constrained_minimum(rng):
    w, target = complex_normal(rng, N, 5), 4 * complex_normal(rng, N)
    settings = PaperSettings(gradient_steps=300, gradient_tolerance=1e-10)
    code = fit_code(CodeCost(w, target), retract(complex_normal(rng, 5)), settings)
    # The global minimum has (W^H W + m I) g = W^H z, with that matrix positive semidefinite.
    gram, right = w.conj().T @ w, w.conj().T @ target
    shifted = gram + np.vdot(code, right - gram @ code).real * np.eye(5)
    np.testing.assert_allclose(shifted @ code, right, atol=1e-3)
    assert np.linalg.eigvalsh(shifted)[0] > 0
    assert np.linalg.norm(code) == pytest.approx(1)


def test_demixing_separates_echoes_from_errors(pulse):
    errors = np.zeros(N, complex)
    errors[[3, 40]] = 9, -7j
    z = errors + 6 * pulse * (theta(TAUS[1:]) @ GAINS[1:])
    split = demix(z, FLAT, pulse, PaperSettings(error_weight=2, residual_share=1e-3))
    np.testing.assert_array_equal(split.wrong, errors != 0)
    np.testing.assert_allclose(np.sort(split.taus), TAUS[1:], atol=0.02 / N)
    np.testing.assert_allclose(split.errors, errors, atol=0.05)


def test_pruning_keeps_noise_from_becoming_echoes(rng, pulse):
    z = complex_normal(rng, N) + 20 * pulse * theta(TAUS[:1])[:, 0]
    pruned = demix(z, 0 * FLAT, pulse, PaperSettings(max_atoms=8, gain_threshold=4))
    kept = demix(z, 0 * FLAT, pulse, PaperSettings(max_atoms=8, gain_threshold=0))
    assert (len(pruned.taus), len(kept.taus)) == (1, 8)


def test_demixing_stops_at_the_noise_floor(rng, pulse):
    noise = complex_normal(rng, N)
    z = noise + 20 * pulse * theta(TAUS[:1])[:, 0]
    settings = PaperSettings(max_atoms=8, gain_threshold=0, residual_share=0, floor_tolerance=1)
    floors = np.vdot(noise, noise).real, 0
    assert [len(demix(z, 0 * FLAT, pulse, settings, each).taus) for each in floors] == [1, 8]


def test_the_noise_floor_ignores_a_pulse(rng):
    samples = 0.1 * complex_normal(rng, 4096)
    samples[100:140] += 30
    assert noise_floor(np.fft.fft(samples, norm="ortho")) == pytest.approx(40.96, rel=0.1)


def test_the_strongest_window_is_not_misled_by_a_stray_tap():
    lifted = Round(2, np.array([0.2, 0, 0, 0.05, 0.6j, -0.7, 0]), TAUS, GAINS, FLAT, FLAT)
    np.testing.assert_array_equal(lifted.radar(3, None).code, [0.05, 0.6j, -0.7])
    np.testing.assert_array_equal(lifted.radar(3, 0.1).code, [0.2, 0, 0])


@pytest.mark.parametrize("threshold", [0.05, None])
@pytest.mark.parametrize("first", [0, 1, 3, 6])
def test_the_cropped_code_and_its_delays_rebuild_the_lifted_radar(first, threshold):
    code = np.array([-0.5, 0.5j, 0.5, -0.5j])
    lifted = np.pad(code, (first, 6 - first))
    radar = np.exp(-2j * np.pi * np.outer(K, np.arange(10)) / N) @ lifted * (theta(TAUS) @ GAINS)
    cropped = Round(2, lifted, TAUS, GAINS, radar, FLAT).radar(4, threshold)
    np.testing.assert_array_equal(cropped.code, code)
    np.testing.assert_allclose(radar_spectrum(FLAT, *cropped), radar, atol=1e-10)


@pytest.mark.parametrize("threshold", [0.05, 1.0])
def test_the_crop_stays_inside_the_lifted_code(threshold):
    lifted = np.pad([0.6, 0.8], (8, 0)).astype(complex)
    cropped = Round(2, lifted, TAUS, GAINS, FLAT, FLAT).radar(4, threshold)
    np.testing.assert_array_equal(cropped.code, [0, 0, 0.6, 0.8])


def test_the_objective_is_lowest_at_the_true_code():
    code = np.array([1, -2, 1.5], complex)
    z = radar_spectrum(FLAT, code, np.array([10.3, 41.7]), GAINS[:2])
    settings = PaperSettings(residual_share=0.01)
    count, left = objective(z, code, settings=settings)
    assert count == 2
    assert left < 1e-6
    assert objective(z, np.array([1, 0, 0], complex), settings=settings)[0] > 4
