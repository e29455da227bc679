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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scatterers", "spread", "correlation", "most"),
    [
        (4, 8, 0.99, 1.1),
        (20, 30, 0.99, 1.2),
        (20, 200, 0.99, 1.2),
        (20, 200, 0, 1.25),
    ],
)
def test_scatterers_cost_few_errors(scatterers, spread, correlation, most):
    settings = {"scatterers": scatterers, "spread": spread, "correlation": correlation}
    scenes = [scatter_scene(np.random.default_rng(seed), **settings) for seed in range(4)]
    errors = sum(tracked(scene)[0] for scene in scenes)
    assert errors <= most * sum(scene.radar_free_errors() for scene in scenes)


def test_dense_scatterers_are_reported_and_let_go_when_they_stop(rng):
    scene, tracker = scatter_scene(rng, 200, spread=30), coexist.Tracker(256, 64)
    tracker.process(scene.received[:150], scene.channel)
    (radar,) = tracker.report().radars
    assert radar.pri == pytest.approx(411.37, abs=0.01)
    assert radar.pulse_width == pytest.approx(10, abs=3)
    middle = radar.delay_profile @ radar.delays
    assert (radar.delay_profile @ (radar.delays - middle) ** 2) ** 0.5 == pytest.approx(8.7, abs=3)

    quiet = scene.radar_free[150:].astype(np.complex64)
    cleaned = tracker.process(quiet, scene.channel, equalize=False)
    assert np.array_equal(cleaned[25:], quiet[25:])
    assert tracker.report().state != "locked"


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


@pytest.mark.slow
def test_the_residue_shows_what_scatterers_leave(rng):
    scene, tracker = scatter_scene(rng), coexist.Tracker(256, 64)
    error = tracker.process(scene.received, scene.channel, equalize=False) - scene.radar_free
    left = np.mean(abs(error[-50:]) ** 2) / np.mean(abs(scene.channel) ** 2)
    assert tracker.report().residue_db == pytest.approx(10 * np.log10(left), abs=3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_it_is_never_worse_than_one_symbol_at_a_time(seed):
    rng = np.random.default_rng(seed)
    scene = stream_scene_of(rng, random_symbol_radar(rng, 200 * 320))
    cold = scene.errors(coexist.cancel(scene.received, scene.channel).symbols)
    assert tracked(scene)[0] <= 1.05 * cold
