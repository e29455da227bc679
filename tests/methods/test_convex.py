# SPDX-License-Identifier: GPL-3.0-or-later
"""`convex` and `on-grid` against the generic solver, closed forms and the data that was sent."""

import sys

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._methods.convex import generic
from gnuradio.coexist._methods.convex.grid import Grid
from gnuradio.coexist._methods.convex.programme import Programme
from gnuradio.coexist._methods.convex.structured import AtomicSolver, GridSolver
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.ofdm import QPSK, delay_response
from gnuradio.coexist._model.pulse import radar_spectrum, subpulse_spectrum
from gnuradio.coexist._model.scenes import cold_scene

pytest.importorskip("cvxpy", reason="the optional extra 'convex' is not installed")

both = pytest.mark.parametrize("method", ["convex", "on-grid"])
# Equal ends, so that no shift of it is nearly as short.
CODE = np.array([1, 1j, -1, 1, 1j, 1]) / 6**0.5


def scene(symbols, seed=11, **settings):
    return cold_scene(np.random.default_rng(seed), symbols, **settings)


def distance(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def small_programme(fft_len, subpulse, weight):
    truth = scene(1, fft_len=fft_len, code_len=3, echoes=1, subpulse=subpulse)
    received, channel = truth.received[0], truth.channel[0]
    residual = received - channel * coexist.cancel(received, channel, method="none").symbols
    reach = abs(channel) / weight
    reach[2] = 0
    radius = 0.2 * np.linalg.norm(residual)
    return Programme(residual, subpulse_spectrum(subpulse, fft_len), 3, reach, radius)


def noiseless(delays, subpulse="flat", fft_len=256):
    rng = np.random.default_rng(3)
    sent = QPSK[rng.integers(0, 4, fft_len)]
    channel = 1 + 0.4j * delay_response(fft_len, 5.3)
    gains = np.array([0.55, 0.4j])[: len(delays)]
    radar = radar_spectrum(subpulse_spectrum(subpulse, fft_len), CODE, np.array(delays), gains)
    return channel * sent + radar, channel, sent, radar, gains


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "fft_len", "subpulse"),
    [("convex", 16, "paper-rect"), ("on-grid", 16, "paper-rect"), ("on-grid", 21, "flat")],
)
def test_the_structured_solver_reaches_the_generic_optimum(method, fft_len, subpulse):
    programme = small_programme(fft_len, subpulse, 0.15 if method == "convex" else 0.25)
    if method == "convex":
        fast = AtomicSolver(Grid(fft_len, 16), 3, 1e-4, 20000).solve(programme)
        slow = generic.atomic(programme, 1e-3)
    else:
        fast = GridSolver(Grid(fft_len, 2), 1e-4, 20000).solve(programme)
        slow = generic.on_grid(programme, 2 * fft_len, 1e-5)
    assert min(map(np.linalg.norm, (slow.radar, slow.errors))) > 0.2 * programme.radius
    assert fast.cost == pytest.approx(slow.cost, rel=1e-3)
    for part in ("radar", "errors", "dual", "coefficients"):
        assert distance(getattr(fast, part), getattr(slow, part)) < 0.03, part


@both
def test_either_solver_gives_the_same_result(method):
    truth = scene(1, fft_len=20, code_len=3, echoes=1, snr_db=25, isr_db=0)
    fast, slow = (
        coexist.cancel(
            truth.received[0],
            truth.channel[0],
            3,
            "paper-rect",
            method=method,
            settings={"solver": solver, "accuracy": 1e-3, "rounds": 2},
        )
        for solver in ("structured", "scs")
    )
    assert distance(fast.interference, slow.interference) < 0.03
    assert abs(fast.gains[0]) == pytest.approx(abs(slow.gains[0]), rel=0.15)
    assert abs(fast.delays - slow.delays[0]).min() < 0.1


def test_the_atomic_norm_of_one_atom_is_its_gain():
    flat = np.ones(64, complex)
    radar = radar_spectrum(flat, np.ones(1), np.array([20.37]), np.array([3j]))
    solution = AtomicSolver(Grid(64, 32), 1, 1e-3, 5000).solve(
        Programme(radar, flat, 1, np.zeros(64), 0.0)
    )
    assert solution.cost == pytest.approx(3, rel=5e-3)


def test_the_relaxation_prefers_a_spurious_solution():
    # The paper's example: two echoes of the code [1, 1] cost 2 sqrt(2), and its spurious pair
    # 1 + sqrt(3). With three taps the same carriers are also one echo of [1, 2, 1].
    flat = np.ones(32, complex)
    radar = radar_spectrum(flat, np.ones(2), np.array([7.0, 8.0]), np.ones(2))
    solution = AtomicSolver(Grid(32, 8), 3, 1e-3, 5000).solve(
        Programme(radar, flat, 3, np.zeros(32), 0.0)
    )
    assert distance(solution.radar, radar) < 2e-3
    assert solution.cost < 1.005 * 6**0.5 < 1 + 3**0.5


@pytest.mark.slow
@pytest.mark.parametrize("subpulse", ["flat", "rect"])
@both
def test_exact_recovery_without_noise(method, subpulse):
    delays = [40.3, 171.8] if method == "convex" else [40.5, 172.0]
    received, channel, sent, radar, _ = noiseless(delays, subpulse)
    assert (coexist.cancel(received, channel, method="none").symbols != sent).sum() > 5
    result = coexist.cancel(received, channel, 6, subpulse, method=method)
    np.testing.assert_array_equal(result.symbols, sent)
    # The allowance for noise shrinks the radar, and without one nothing does.
    exact = {"floor_tolerance": 0, "weight": 0.8, "accuracy": 1e-3}
    result = coexist.cancel(received, channel, 6, subpulse, method=method, settings=exact)
    np.testing.assert_array_equal(result.symbols, sent)
    assert distance(result.interference, radar) < 5e-3


@pytest.mark.parametrize("recovery", ["dual", "music"])
@pytest.mark.parametrize("fft_len", [256, 127])
def test_delays_code_and_gains_are_recovered(recovery, fft_len):
    delays = [fft_len - 2.7, 40.3]
    received, channel, _, radar, gains = noiseless(delays, "rect", fft_len)
    settings = {"recovery": recovery}
    result = coexist.cancel(received, channel, 6, "rect", method="convex", settings=settings)
    np.testing.assert_allclose(result.delays[:2], delays, atol=0.3)
    np.testing.assert_allclose(abs(result.gains[:2]), abs(gains), rtol=0.15)
    assert abs(np.vdot(result.code, CODE)) > 0.9
    rect = subpulse_spectrum("rect", fft_len)
    assert distance(radar_spectrum(rect, result.code, result.delays, result.gains), radar) < 0.4


def test_on_grid_finds_an_echo_on_its_grid_among_false_ones():
    received, channel, *_ = noiseless([40.5])
    result = coexist.cancel(
        received, channel, 6, method="on-grid", settings={"echo_threshold": 0.1}
    )
    assert result.delays[0] == 40.5
    assert abs(np.vdot(result.code, CODE)) > 0.99
    assert len(result.delays) >= 11


@pytest.mark.slow
@both
def test_it_beats_none_and_altmin_beats_it(method):
    truth = scene(10)
    best, ours, worst = (
        truth.errors(
            coexist.cancel(truth.received, truth.channel, 10, "paper-rect", method=name).symbols
        )
        for name in ("altmin", method, "none")
    )
    assert 1.2 * best < ours < worst / 1.5


@both
def test_the_printed_settings_do_less(method):
    truth = scene(2)
    kind = coexist.ConvexSettings if method == "convex" else coexist.OnGridSettings
    given = truth.received, truth.channel, 10, "paper-rect"
    tuned, printed = (
        truth.errors(coexist.cancel(*given, method=method, settings=settings).symbols)
        for settings in (kind(), kind.printed())
    )
    assert 1.5 * tuned < printed


@both
def test_results_follow_the_scale_of_the_input(method):
    received, channel, *_ = noiseless([40.3])
    received += 0.05 * complex_normal(np.random.default_rng(1), 256)
    plain = coexist.cancel(received, channel, 6, method=method)
    scaled = coexist.cancel(3e-9 * received, 3e-9 * channel, 6, np.full(256, 700), method=method)
    assert distance(scaled.interference, 3e-9 * plain.interference) < 1e-3
    assert abs(scaled.gains[0]) == pytest.approx(abs(plain.gains[0]) * 3e-9 / 700, rel=1e-2)


@both
def test_a_symbol_without_radar_is_hardly_harmed(method):
    truth = scene(6, isr_db=None)
    result = coexist.cancel(truth.received, truth.channel, method=method)
    assert truth.errors(result.symbols) < 1.3 * truth.radar_free_errors()


@both
@pytest.mark.filterwarnings("error")
def test_empty_and_degenerate_symbols(method):
    received, channel, sent, *_ = noiseless([9.5], fft_len=64)
    rows = np.array([0 * received, channel * sent, received, received])
    channels = np.array([channel, channel, 0 * channel, channel * (np.arange(64) > 9)])
    result = coexist.cancel(rows, channels, 6, 1.0 * (np.arange(64) > 4), method=method)
    assert not result.interference[:2].any()
    assert [len(delays) > 0 for delays in result.delays] == [False, False, True, True]
    assert np.isfinite(result.code).all()
    assert coexist.cancel(rows[:0], channel, method=method).symbols.shape == (0, 64)


@both
def test_a_frame_with_pilots_guards_and_an_offset(method):
    rng = np.random.default_rng(8)
    points = 3 * np.exp(2j * np.pi * np.arange(8) / 8)
    pilots = [-21, -7, 7, 21]
    data = [k for k in range(-52, 53) if k and k not in pilots]
    sent = np.zeros((3, 128), complex)
    sent[:, np.add(data, 64)] = rng.choice(points, (3, len(data)))
    sent[:, np.add(pilots, 64)] = 3
    radar = radar_spectrum(np.ones(128), CODE, np.array([30.4]), np.array([1.3]))
    received = np.roll(sent, 2, axis=1) + radar + 0.05 * complex_normal(rng, 3, 128)
    frame = {
        "constellation": points,
        "occupied_carriers": [data],
        "pilot_carriers": [pilots],
        "pilot_symbols": [[3] * 4],
        "carrier_offset": 2,
        "cp_len": 0,
    }
    ours, worst = (
        (abs(coexist.cancel(received, np.ones(128), method=name, **frame).symbols - sent) > 0.1)
        for name in (method, "none")
    )
    assert ours.sum() < worst.sum() / 1.5


@both
@pytest.mark.parametrize("package", ["cvxpy", "scs"])
def test_the_missing_extra_is_named(method, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(
        ImportError, match=f"{method}.*extra 'convex'.*pip install cvxpy==1.6.0 scs"
    ):
        coexist.cancel(np.ones(64), np.ones(64), method=method)
    with pytest.raises(ImportError, match="extra 'convex'"):
        coexist.radar_canceller(64, 16, method=method)


@pytest.mark.parametrize(
    "change",
    [{"weight": 0}, {"tolerance": 2}, {"rounds": 0}, {"solver": "cvx"}, {"recovery": "esprit"}],
)
def test_a_bad_setting_is_named(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        coexist.ConvexSettings(**change)
