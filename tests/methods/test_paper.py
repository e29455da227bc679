# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods `paper` and `paper-stage1`, and the `settings` argument."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, coexist, gr
from gnuradio.coexist import PaperSettings
from gnuradio.coexist._methods.paper.probes import trace
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.ofdm import QPSK
from gnuradio.coexist._model.pulse import radar_spectrum, subpulse_spectrum
from gnuradio.coexist._model.scenes import cold_scene

METHODS = ["paper", "paper-stage1"]
# Algorithm 1 stops once the decisions settle, which is before the radar's estimate has.
THOROUGH = PaperSettings(
    error_weight=1.7,
    gain_threshold=2,
    max_atoms=8,
    residual_share=0.05,
    min_rounds=30,
    newton_tolerance=1e-8,
)


def scene(symbols, seed=3, **options):
    return cold_scene(np.random.default_rng(seed), symbols, **options)


def small_scene(symbols=2, **options):
    return scene(symbols, **{"fft_len": 128, "code_len": 3, "subpulse": "flat"} | options)


def misfit(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


@pytest.mark.slow
def test_with_the_repairs_it_beats_its_first_stage_and_the_printed_rules():
    truth = scene(12)

    def solve(method, **settings):
        given = truth.received, truth.channel, 10, "paper-rect"
        return coexist.cancel(*given, method=method, settings=settings)

    result = solve("paper")
    none, stage1, altmin = (
        truth.errors(solve(m).symbols) for m in ("none", "paper-stage1", "altmin")
    )
    unrepaired = truth.errors(solve("paper", decide_from="errors", passes=1).symbols)
    assert altmin < truth.errors(result.symbols) < min(0.9 * stage1, 0.7 * unrepaired)
    assert stage1 < 0.7 * none
    assert np.mean([len(delays) for delays in result.delays]) <= 4


@pytest.mark.parametrize("kind", [PaperSettings, coexist.ConvexSettings, coexist.OnGridSettings])
def test_the_three_methods_have_the_same_repairs_unless_printed(kind):
    assert (kind().decide_from, kind().floor_tolerance > 0) == ("cleaned", True)
    assert (kind.printed().decide_from, kind.printed().floor_tolerance) == ("errors", 0)


@pytest.mark.parametrize("decide_from", ["cleaned", "errors"])
def test_only_the_repair_decides_again_on_more_carriers_than_demixing_selects(decide_from):
    truth = scene(1)
    settings = PaperSettings(max_atoms=6, decide_from=decide_from)
    first = next(trace(truth.received[0], truth.channel[0], 10, "paper-rect", settings))
    before = coexist.cancel(truth.received[0], truth.channel[0], method="none").symbols
    changed = np.sum(abs(first.expected / truth.channel[0] - before) > 0.1)
    assert (changed > 6) == (decide_from == "cleaned")


@pytest.mark.slow
@pytest.mark.parametrize("subpulse", ["flat", "rect", "paper-rect"])
def test_exact_recovery_without_noise(subpulse):
    sent = QPSK[np.random.default_rng(1).integers(0, 4, 128)]
    spectrum = subpulse_spectrum(subpulse, 128)
    code, delays, gains = np.array([-0.48j, 0.8, -0.36]), [20.3, 77.85], np.array([0.56j, -0.4])
    radar = radar_spectrum(spectrum, code, np.array(delays), gains)
    result = coexist.cancel(sent + radar, np.ones(128), 3, subpulse, 0, "paper", settings=THOROUGH)
    np.testing.assert_array_equal(result.symbols, sent)
    assert misfit(result.interference, radar) < 1e-4
    assert misfit(radar_spectrum(spectrum, result.code, result.delays, result.gains), radar) < 1e-3
    np.testing.assert_allclose(result.delays, delays, atol=0.01)
    np.testing.assert_allclose(result.code, code, atol=0.01)
    np.testing.assert_allclose(result.gains, gains, atol=0.01)


def test_the_spurious_solution_needs_two_codes_and_is_not_returned():
    flat, delay = np.ones(128, complex), 30.4

    def radar(code, delays, gains):
        return radar_spectrum(flat, np.array(code, complex), np.array(delays), np.array(gains))

    true = radar([0.5**0.5] * 2, [delay, delay + 1], [2**0.5] * 2)
    spurious = radar([3**-0.5] * 3, [delay], [3**0.5]) + radar([0, 0, 1], [delay - 1], [1])
    np.testing.assert_allclose(spurious, true, atol=1e-9)
    sent = 6 * QPSK[np.random.default_rng(2).integers(0, 4, 128)]
    result = coexist.cancel(sent + true, 6 * flat, 3, method="paper-stage1", settings=THOROUGH)
    # One code shared by every echo explains the radar, with no more echoes than the truth has.
    assert misfit(radar(result.code, result.delays, result.gains), true) < 0.05
    assert len(result.delays) <= 2


@pytest.mark.slow
@pytest.mark.parametrize("subpulse", ["flat", "rect", 5j * (1 + np.hamming(128))])
def test_stage1_describes_its_interference_in_the_projects_conventions(subpulse):
    truth = small_scene(1, subpulse=subpulse, isr_db=15)
    result = coexist.cancel(truth.received[0], truth.channel[0], 3, subpulse, method="paper-stage1")
    spectrum = subpulse_spectrum(subpulse, 128)
    rebuilt = radar_spectrum(spectrum, result.code, result.delays, result.gains)
    assert misfit(rebuilt, result.interference) < 1e-5
    assert misfit(rebuilt, truth.interference[0]) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-200, 3e4])
def test_scale_does_not_matter(scale):
    truth = small_scene(1)
    received = truth.received.astype(complex)
    plain = coexist.cancel(received, truth.channel, 3, method="paper")
    pulse = np.full(128, 7.0)
    scaled = coexist.cancel(received * scale, truth.channel * scale, 3, pulse, method="paper")
    assert misfit(scaled.interference / scale, plain.interference) < 1e-3
    assert misfit(scaled.gains[0] / scale * 7, plain.gains[0]) < 1e-2


def test_without_a_radar_nothing_is_removed():
    truth = scene(10, isr_db=None)
    result = coexist.cancel(truth.received, truth.channel, method="paper")
    assert not result.interference.any()
    assert not result.code.any()
    assert not any(len(delays) for delays in result.delays)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("settings", [None, replace(PaperSettings.printed(), max_atoms=3)])
@pytest.mark.parametrize("bad", [np.nan, 3e38, 1e-44])
@pytest.mark.parametrize("where", [slice(7, 8), slice(None)])
def test_bad_samples_spoil_only_their_own_symbol(settings, bad, where):
    truth = small_scene(fft_len=32)
    received = truth.received
    alone = coexist.cancel(received[1], truth.channel[1], 3, method="paper", settings=settings)
    received[0, where] = bad
    result = coexist.cancel(received, truth.channel, 3, method="paper", settings=settings)
    for values in (result.symbols, result.interference, result.code, *result.gains):
        assert np.isfinite(values).all()
    np.testing.assert_array_equal(result.interference[1], alone.interference)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("fft_len", "code_len"), [(16, 10), (17, 1), (64, 32)])
@pytest.mark.parametrize("channel", [0, 1])
def test_extreme_sizes_and_a_dead_channel(fft_len, code_len, channel):
    radar = radar_spectrum(np.ones(fft_len), np.ones(1), np.array([5.5]), np.array([20]))
    settings = {"gain_threshold": 0, "error_weight": 0.5, "max_atoms": 8}
    taps = np.full(fft_len, channel)
    result = coexist.cancel(radar, taps, code_len, method="paper", settings=settings)
    assert result.code.shape == (code_len,)
    assert misfit(result.interference, radar) < 0.3


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_batch(method):
    assert coexist.cancel(np.zeros((0, 64)), np.ones(64), method=method).code.shape == (0, 10)


@pytest.mark.parametrize(
    "extra", [{}, {"carrier_offset": 2, "cp_len": 0}, {"refine_channel": True}]
)
def test_a_frame_with_moving_pilots_and_empty_carriers(extra):
    rng = np.random.default_rng(4)
    points = 3 * np.exp(2j * np.pi * np.arange(8) / 8)
    pilots = [[-21, 7], [-7, 21]]
    data = [[k for k in range(-50, 51) if k not in row] for row in pilots]
    sent = np.zeros((4, 128), complex)
    for row, symbol in enumerate(sent):
        symbol[np.add(data[row % 2], 64)] = rng.choice(points, 99)
        symbol[np.add(pilots[row % 2], 64)] = 3, -3
    channel = np.exp(-2j * np.pi * np.arange(128) * 3 / 128)
    radar = radar_spectrum(np.ones(128), np.array([1, 1j]), np.array([40.4]), np.array([1.0]))
    received = np.roll(channel * sent, extra.get("carrier_offset", 0), axis=1) + radar
    received += 0.05 * complex_normal(rng, 4, 128)
    frame = {"constellation": points, "occupied_carriers": data, "pilot_carriers": pilots}
    frame |= {"pilot_symbols": [[3, -3]], **extra}
    none, paper = (
        np.sum(abs(coexist.cancel(received, channel, 2, method=m, **frame).symbols - sent) > 0.1)
        for m in ("none", "paper")
    )
    assert paper < none / 10


def test_the_trace_ends_where_each_method_does():
    truth = small_scene(1)
    arguments = truth.received[0], truth.channel[0], 3
    ends = {last.stage: last for last in trace(*arguments)}
    for stage, method in (1, "paper-stage1"), (2, "paper"):
        result = coexist.cancel(*arguments, method=method)
        assert misfit(ends[stage].interference, result.interference) < 1e-3
    assert [len(last.code) for last in ends.values()] == [3, 7]


def test_settings_reach_the_method_through_cancel_and_the_block():
    truth = small_scene(1, isr_db=15)
    changes = {"max_atoms": 2}
    default, by_dict, by_class = (
        coexist.cancel(truth.received, truth.channel, 3, method="paper", settings=s).interference
        for s in (None, changes, PaperSettings(**changes))
    )
    np.testing.assert_array_equal(by_dict, by_class)
    assert misfit(by_dict, default) > 0.01
    block = coexist.radar_canceller(128, 32, 3, truth.channel[0], equalize=False)
    block.set_method("paper", changes)
    top, sink = gr.top_block(), blocks.vector_sink_c(128)
    top.connect(blocks.vector_source_c(truth.received[0], vlen=128), block, sink)
    top.run()
    assert misfit(truth.received[0] - sink.data(), by_dict[0]) < 1e-3


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("altmin", {"seed": 1}, "must be None for method 'altmin'"),
        ("paper", {"weight": 1}, "no field 'weight'.*error_weight"),
        ("paper", 3, "PaperSettings, a dict"),
        ("paper", {"error_weight": -1}, "error_weight .* at least 0"),
        ("paper", {"max_atoms": 2.5}, "max_atoms must be an integer"),
        ("paper", {"decide_from": "all"}, "decide_from must be one of"),
        ("paper", {"floor_tolerance": -1}, "floor_tolerance .* at least 0"),
        ("paper", {"passes": 0}, "passes .* at least 1"),
        ("paper", {"step_shrink": 1}, "step_shrink must be below 1"),
        ("paper", {"min_rounds": 5, "max_rounds": 4}, "max_rounds .* at least 5"),
    ],
)
def test_bad_settings_are_named(method, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        coexist.cancel(np.ones(64), np.ones(64), method=method, settings=settings)
    with pytest.raises((TypeError, ValueError), match=message):
        coexist.radar_canceller(64, 16, method=method, settings=settings)
