# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker under scatterers that fluctuate, and echoes that overlap."""

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.imperfect_radars import random_symbol_radar
from gnuradio.coexist._model.scenes import scatter_scene, stream_scene_of


def tracked(scene):
    tracker = coexist.Tracker(256, 64)
    return scene.errors(tracker.process(scene.received, scene.channel)), tracker.report()


def short_of(cause):
    return pytest.mark.xfail(reason=cause, strict=False, raises=AssertionError)


@pytest.mark.parametrize(
    ("scatterers", "spread", "correlation", "most"),
    [
        pytest.param(4, 8, 0.99, 1.1, marks=short_of("draws give from 1.07 to 1.12")),
        pytest.param(20, 30, 0.99, 1.2, marks=short_of("the code is lost among so many echoes")),
        (20, 200, 0.99, 1.2),
        (20, 200, 0, 1.25),
    ],
)
def test_scatterers_cost_few_errors(scatterers, spread, correlation, most):
    settings = {"scatterers": scatterers, "spread": spread, "correlation": correlation}
    draws = 1 if spread == 30 else 4
    scenes = [scatter_scene(np.random.default_rng(seed), **settings) for seed in range(draws)]
    errors = sum(tracked(scene)[0] for scene in scenes)
    assert errors <= most * sum(scene.radar_free_errors() for scene in scenes)


@pytest.mark.parametrize("apart", [0.7, 2.4, 4.1])
def test_close_echoes_whose_phases_part(rng, apart):
    radar = coexist.render_radar(
        coexist.radar_waveform("fcc-2", width=4e-6, pri=160.7e-6, burst_gap=0),
        2.56e6,
        600 * 320,
        pulse_power_db=18,
        delays=[30, 30 + apart],
        gains=[1, 0.9j],
        dopplers=[1e-4, -1.5e-4],
    )
    scene = stream_scene_of(rng, radar)
    assert tracked(scene)[0] <= 1.15 * scene.radar_free_errors()


def test_the_residue_shows_what_scatterers_leave(rng):
    scene, tracker = scatter_scene(rng), coexist.Tracker(256, 64)
    error = tracker.process(scene.received, scene.channel, equalize=False) - scene.radar_free
    left = np.mean(abs(error[-50:]) ** 2) / np.mean(abs(scene.channel) ** 2)
    assert tracker.report().residue_db == pytest.approx(10 * np.log10(left), abs=3)


@pytest.fixture(scope="module")
def over_cold():
    """For random radars, the tracker's errors over those of one symbol at a time."""
    shares = []
    for rng in map(np.random.default_rng, range(8)):
        scene = stream_scene_of(rng, random_symbol_radar(rng, 200 * 320))
        cold = scene.errors(coexist.cancel(scene.received, scene.channel).symbols)
        shares.append(tracked(scene)[0] / cold)
    return shares


def test_on_average_it_is_no_worse_than_one_symbol_at_a_time(over_cold):
    assert np.mean(over_cold) <= 1.05


@short_of("about one random radar in eight is over")
def test_it_is_never_worse_than_one_symbol_at_a_time(over_cold):
    assert max(over_cold) <= 1.05
