# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker on arrays, against the truth of seeded scenes."""

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.changing_radars import CHANGES
from gnuradio.coexist._model.pulse_train import PulseTrain
from gnuradio.coexist._model.scenes import stream_scene, stream_scene_of


def track(scene, **settings):
    tracker = coexist.Tracker(256, 64, **settings)
    errors = scene.errors(tracker.process(scene.received, scene.channel))
    return errors / scene.radar_free_errors(), tracker.report()


def blanked(scene):
    result = coexist.cancel(scene.received, scene.channel, method="dd-blanking")
    return scene.errors(result.symbols) / scene.radar_free_errors()


@pytest.fixture
def scene(rng):
    return stream_scene(rng, pri=411.37, doppler=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["source", "hann-16"])
@pytest.mark.parametrize(
    ("settings", "most"),
    [
        ({}, 1.05),
        ({"snr_db": 25, "doppler": 2e-4}, 1.15),
        ({"pri": 411.37, "doppler": 2e-4}, 1.10),
        ({"isr_db": None}, 1.005),
    ],
)
def test_steady_radars_cost_few_errors(rng, settings, most, kernel):
    scenes = [stream_scene(rng, **settings, kernel=kernel) for _ in range(4)]
    weights = [scene.radar_free_errors() for scene in scenes]
    assert np.average([track(scene)[0] for scene in scenes], weights=weights) <= most


@pytest.mark.slow
@pytest.mark.parametrize("name", CHANGES)
def test_it_follows_change_better_than_blanking(rng, name):
    scene = stream_scene_of(rng, CHANGES[name](rng, 600 * 320))
    ratio, report = track(scene)
    assert ratio < min(1.2, blanked(scene))
    assert (report.state == "locked") == (name != "It starts and stops")


@pytest.mark.slow
@pytest.mark.parametrize("pri", [64.0, 80.3, 320.0, 3333.3, 320_000.5])
def test_it_finds_any_pri(rng, pri):
    scene = stream_scene(rng, max(600, int(pri / 40)), pri=pri)
    ratio, report = track(scene)
    assert ratio < blanked(scene)
    assert report.radars[0].pri == pytest.approx(pri, abs=0.01)


@pytest.mark.parametrize("rate", [None, 2.56e6])
def test_the_report_is_the_radar(scene, rate):
    (radar,) = track(scene, samp_rate=rate)[1].radars
    echoes, rate = sorted(scene.radar.echoes, key=lambda echo: echo.delay), rate or 1
    assert radar.pri * rate == pytest.approx(411.37, abs=1e-3)
    assert radar.delays * rate == pytest.approx([0, echoes[1].delay - echoes[0].delay], abs=0.02)
    assert radar.dopplers / rate == pytest.approx([echo.doppler for echo in echoes], abs=2e-6)
    assert abs(radar.gains) ** 2 == pytest.approx(10**0.5 * 411.37 / 2, rel=0.05)
    assert radar.isr_db == pytest.approx(5 - 10 * np.log10(np.mean(abs(scene.channel) ** 2)), 0.05)
    assert 4 < radar.pulse_width * rate < 12
    # The spectrum's magnitude does not depend on where the code is taken to start.
    found, sent = (abs(np.fft.fft(code, 64)) for code in (radar.code, scene.radar.code))
    assert found @ sent / 64 > 0.98


def test_a_stagger_and_a_second_radar_are_reported(rng):
    staggered, both = (
        track(stream_scene_of(rng, CHANGES[name](rng, 600 * 320)))[1].radars
        for name in ("Staggered PRI", "Two radars")
    )
    assert sorted(staggered[0].intervals) == pytest.approx([352.6, 411.37, 467.9], abs=0.05)
    assert sorted(radar.pri for radar in both) == pytest.approx([411.37, 733.21], abs=0.01)


def test_the_state_goes_from_clear_to_locked_and_back(scene):
    tracker, states = coexist.Tracker(256, 64), ["start"]
    for row in [*scene.radar_free[:20], *scene.received[:50], *scene.radar_free[[*range(600)] * 2]]:
        tracker.process(row, scene.channel)
        if (state := tracker.report().state) != states[-1]:
            states.append(state)
    assert states[1:] == ["clear", "acquiring", "locked", "acquiring", "clear"]


def test_batches_do_not_change_the_output(scene):
    whole = coexist.Tracker(256, 64).process(scene.received, scene.channel)
    tracker = coexist.Tracker(256, 64)
    parts = [tracker.process(rows, scene.channel) for rows in np.array_split(scene.received, 77)]
    assert np.array_equal(np.concatenate(parts), whole)


@pytest.mark.parametrize("start", [2**32 - 100_000, 2**44])
def test_the_clock_is_exact_far_along(rng, scene, start):
    late = stream_scene_of(rng, PulseTrain(scene.radar).samples(start, 600 * 320))
    tracker = coexist.Tracker(256, 64)
    tracker.skip(start)
    errors = late.errors(tracker.process(late.received, late.channel))
    assert errors < 1.05 * late.radar_free_errors()
    assert tracker.report().sample == start + 600 * 320
    assert tracker.report().radars[0].pri == pytest.approx(411.37, abs=1e-3)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0, 1e4, 1e30])
def test_bad_symbols_spoil_only_themselves(scene, bad):
    received = scene.received
    expected = coexist.Tracker(256, 64).process(received, scene.channel)
    received[[1, 100, 101]] = bad
    received[200, 7] = bad
    cleaned = coexist.Tracker(256, 64).process(received, scene.channel)
    assert np.isfinite(cleaned).all()
    cleaned[[1, 100, 101, 200]] = expected[[1, 100, 101, 200]]
    assert scene.errors(cleaned) <= 1.05 * scene.errors(expected)


@pytest.mark.parametrize("ulps", range(1, 9))
def test_rounding_does_not_decide_what_a_glitch_costs(scene, ulps):
    received = scene.received * (1 + ulps * 2.0**-23)
    received[[1, 100, 101]] = 1e4
    cleaned = coexist.Tracker(256, 64).process(received, scene.channel)
    cleaned[[1, 100, 101]] = (scene.radar_free / scene.channel)[[1, 100, 101]]
    assert scene.errors(cleaned) <= 1.05 * scene.radar_free_errors()


@pytest.mark.parametrize("scale", [1e-5, 3e4])
def test_the_scale_does_not_matter(scene, scale):
    cleaned = coexist.Tracker(256, 64).process(scene.received * scale, scene.channel * scale)
    assert scene.errors(cleaned) <= 1.05 * track(scene)[0] * scene.radar_free_errors()


def test_a_spent_budget_is_counted_and_still_cancels(scene):
    ratio, report = track(scene, time_budget=1e-9)
    assert report.over_budget > 300
    assert ratio < scene.errors(scene.received / scene.channel) / scene.radar_free_errors() / 2


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("cp_len", lambda: coexist.Tracker(256, 257)),
        ("time_budget", lambda: coexist.Tracker(256, 64, time_budget=0)),
        ("samp_rate", lambda: coexist.Tracker(256, 64, samp_rate=-1)),
        ("received", lambda: coexist.Tracker(256, 64).process(np.ones(64), np.ones(256))),
        ("channel", lambda: coexist.Tracker(256, 64).process(np.ones(256), np.ones(64))),
        ("samples", lambda: coexist.Tracker(256, 64).skip(-1)),
    ],
)
def test_a_wrong_argument_is_named(name, call):
    with pytest.raises(ValueError, match=name):
        call()


@pytest.mark.slow
def test_a_steady_pulse_does_not_drift_over_a_million_pulses():
    steady = stream_scene(np.random.default_rng(3), 600, pri=256)
    tracker, gains = coexist.Tracker(256, 64), []
    for _ in range(2):
        for _ in range(400):
            tracker.process(steady.received, steady.channel)
        gains.append(abs(tracker.report().radars[0].gains))
    assert gains[1] == pytest.approx(gains[0], rel=0.01)


@pytest.mark.parametrize("factor", [0, -1, 2])
def test_a_change_after_a_long_calm_costs_no_symbol(rng, factor):
    """By then most symbols are cleaned by forecast, and the change falls among them."""
    scene = stream_scene(rng, 1200)
    radar = scene.received - scene.radar_free
    radar[1111:] *= factor
    cleaned = coexist.Tracker(256, 64).process(scene.radar_free + radar, scene.channel, False)
    left, noise = abs(cleaned - scene.radar_free) ** 2, 10**-1.5
    assert left[1000:1111].mean() < 0.03 * noise
    assert left[1111:].mean(axis=1).max() < noise
