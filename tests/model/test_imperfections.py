# SPDX-License-Identifier: GPL-3.0-or-later
"""Clutter, jitter and groups, against the statistics that were asked for."""

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model import draws
from gnuradio.coexist._model.scenes import scatter_scene

from flowgraphs import run

PRI, WIDTH, PULSES = 600, 100, 400


def pulses(**options):
    """A row for each plain pulse, which starts at column 100."""
    plain = coexist.radar_waveform("fcc-4", width=WIDTH * 1e-6, pri=PRI * 1e-6, burst_gap=0)
    return coexist.render_radar(plain, 1e6, PRI * PULSES, start=-100, **options).reshape(-1, PRI)


def frequencies(rows):
    return np.angle(np.sum(rows[:, 121:180] * rows[:, 120:179].conj(), axis=1)) / (2 * np.pi)


def from_block(count=200_000, **options):
    return run(coexist.radar_clutter_source(PRI, **options), count=count).data


@pytest.mark.parametrize("correlation", [0, 0.6, 0.99, 1])
def test_gains_are_autoregressive_wherever_they_are_read(correlation):
    gains = draws.autoregressive((1,), 2**40 - 500, 2000, 400, correlation)
    for lag in 0, 1, 7, 64:
        found = np.mean(gains[lag:] * gains[: len(gains) - lag].conj())
        assert found == pytest.approx(correlation**lag, abs=0.03 + 0.1 * (correlation == 1))
    assert np.allclose(draws.autoregressive((1,), 2**40 + 3, 5, 400, correlation), gains[503:508])


def test_clutter_has_its_level_profile_and_correlation():
    options = {"code": [1], "pulse_power_db": 0, "clutter_spread": 200, "clutter_fall_db": 20}
    options |= {"scatterers": 300, "clutter_db": -3, "clutter_correlation": 0.7}
    rows = from_block(PRI * PULSES, **options).reshape(-1, PRI)
    clutter = rows - from_block(PRI * PULSES, code=[1], pulse_power_db=0).reshape(-1, PRI)
    power = np.mean(abs(clutter) ** 2, axis=0)
    assert power.sum() == pytest.approx(0.5, rel=0.05)
    assert power[210:-10].sum() < 0.01
    assert 10 * np.log10(power[:100].sum() / power[100:200].sum()) == pytest.approx(10, abs=1.5)
    assert np.vdot(clutter[:-1], clutter[1:]) / np.vdot(clutter, clutter) == pytest.approx(
        0.7, 0.03
    )


@pytest.mark.slow
@pytest.mark.parametrize("jitter", [{}, {"width_jitter": 0.01, "phase_noise": 0.1}])
def test_the_level_counts_the_clutter_and_the_group(jitter):
    options = {"scatterers": 20, "clutter_db": 3, "clutter_correlation": 0, "subpulse": "rect"}
    samples = from_block(level_db=7, group_delays=[0, 90], group_code=None, **options, **jitter)
    assert 10 * np.log10(np.mean(abs(samples) ** 2)) == pytest.approx(7, abs=0.3)


@pytest.mark.slow
def test_each_jitter_has_its_size():
    power = abs(pulses(time_jitter=3)) ** 2
    assert np.std(power @ np.arange(PRI) / power.sum(axis=1)) == pytest.approx(3, rel=0.12)
    assert np.std(20 * np.log10(abs(pulses(level_jitter_db=2)[:, 150]))) == pytest.approx(2, 0.12)
    assert np.std(frequencies(pulses(freq_jitter=0.01))) == pytest.approx(0.01, rel=0.12)
    assert np.sum(abs(pulses(width_jitter=0.05)) ** 2, axis=1).std() == pytest.approx(5, rel=0.12)
    rows = pulses(phase_noise=0.4)
    assert np.angle(rows[:, 190] / rows[:, 110]).std() == pytest.approx(0.4 * 0.8**0.5, rel=0.12)
    hops = frequencies(pulses(agility=0.2))
    assert (hops.min(), hops.max(), hops.std()) == pytest.approx((-0.2, 0.2, 0.115), abs=0.01)


@pytest.mark.slow
def test_echoes_share_their_pulses_jitter():
    rows = pulses(delays=[0, 250], gains=[1, 0.5], agility=0.2, time_jitter=2, width_jitter=0.02)
    assert rows[:, 330:480] == pytest.approx(0.5 * rows[:, 80:230], abs=0.01)


def test_a_group_has_its_code_or_random_phases():
    coded = pulses(group_delays=[0, 150, 300], group_code=[1, -1, 1j], random_phase=True)
    assert coded[:, [300, 450]] / coded[:, [150]] == pytest.approx(
        np.tile([-1, 1j], (PULSES, 1)), 0.01
    )
    random = pulses(group_delays=[0, 150], group_code=None)
    assert abs(random[:, [150, 300]]) == pytest.approx(np.ones((PULSES, 2)), abs=0.01)
    assert abs(np.mean(random[:, 300] / random[:, 150])) < 0.15


def test_the_samples_do_not_depend_on_where_rendering_starts():
    options = {"scatterers": 3, "time_jitter": 9, "phase_noise": 1, "group_delays": [0, 3000]}
    whole = coexist.render_radar("fcc-4", 20e6, 140_000, **options)
    assert np.array_equal(
        coexist.render_radar("fcc-4", 20e6, 9000, start=65_000, **options), whole[65_000:74_000]
    )


@pytest.mark.slow
def test_a_scatter_scene_has_its_power(rng):
    scene = scatter_scene(rng, correlation=0)
    assert 10 * np.log10(np.mean(abs(scene.interference) ** 2)) == pytest.approx(5, abs=0.3)
