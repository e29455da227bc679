# SPDX-License-Identifier: GPL-3.0-or-later
"""`Tracker` and `cancel` on frames with pilots, unused carriers and any constellation."""

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.equalizer import equalizer
from gnuradio.coexist._model.frame_scenes import (
    CONSTELLATIONS,
    DATA_COLUMNS,
    GAP,
    LAYOUT,
    frame_scene,
)

from flowgraphs import noise

ROUGH = {"estimate_db": 0, "drift": 0.03}
QAM = CONSTELLATIONS["16-QAM"]


def scene_of(points, frames, seed=1, **settings):
    return frame_scene(np.random.default_rng(seed), points, frames, **settings)


def track(scene, received=None, gap=None, equalize=True, **options):
    """The cleaned carriers and their variances."""
    options = {"constellation": scene.points, "refine_channel": True} | LAYOUT | options
    tracker, outputs = coexist.Tracker(64, 16, **options), []
    received = scene.received if received is None else received
    for symbols, estimate in zip(received, scene.estimate, strict=True):
        tracker.start_frame(len(symbols))
        outputs.append(tracker.process_soft(symbols, estimate, equalize))
        tracker.skip(gap)
    return map(np.array, zip(*outputs, strict=True))


def error_power(scene, equalized):
    return abs(equalized[..., DATA_COLUMNS] - scene.points[scene.sent]) ** 2


@pytest.mark.slow
@pytest.mark.parametrize("gap", [None, GAP])
@pytest.mark.parametrize(
    ("name", "snr_db"), [("BPSK", 7), ("QPSK", 10), ("8-PSK", 15), ("16-QAM", 17), ("64-QAM", 26)]
)
def test_most_errors_of_the_radar_go(name, snr_db, gap):
    scene = scene_of(CONSTELLATIONS[name], 80, snr_db=snr_db, **ROUGH)
    floor = scene.errors(scene.radar_free * equalizer(scene.channel))
    hit = scene.errors(scene.received * equalizer(scene.channel))
    cleaned, _ = track(scene, gap=gap)
    assert scene.errors(cleaned) - floor < 0.3 * (hit - floor)


@pytest.mark.slow
def test_64_qam_is_learnt_through_unknown_gaps():
    scenes = [scene_of(CONSTELLATIONS["64-QAM"], 60, seed, snr_db=23) for seed in range(12)]
    errors = sum(scene.errors(next(track(scene, refine_channel=False))) for scene in scenes)
    assert errors <= 1.5 * sum(s.errors(s.radar_free * equalizer(s.channel)) for s in scenes)


def test_a_first_symbol_that_is_lost_leaves_the_noise_its_variance():
    scene = scene_of(CONSTELLATIONS["64-QAM"], 20, seed=21, snr_db=23)
    tracker = coexist.Tracker(64, 16, constellation=scene.points, **LAYOUT)
    for symbols, estimate in zip(scene.received, scene.estimate, strict=True):
        tracker.start_frame(len(symbols))
        tracker.process(symbols, estimate)
        tracker.skip(GAP)
    assert 10 * np.log10(tracker.report().noise_var) == pytest.approx(-23, abs=3)


@pytest.mark.parametrize("snr_db", [10, 20, 30])
@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_radar_free_frames_are_untouched_padding_and_all(name, snr_db):
    scene = scene_of(CONSTELLATIONS[name], 100, snr_db=snr_db, pulse_db=None, **ROUGH)
    received = scene.received
    empty = DATA_COLUMNS[16:]
    received[:, -1, empty] -= scene.channel[:, -1, empty] * scene.points[scene.sent[:, -1, 16:]]
    cleaned, _ = track(scene, received, equalize=False)
    assert np.array_equal(cleaned, received)


@pytest.mark.parametrize("name", ["QPSK", "64-QAM"])
def test_cancel_leaves_radar_free_frames_alone(name):
    scene = scene_of(CONSTELLATIONS[name], 40, snr_db=30, pulse_db=None, **ROUGH)
    options = {"constellation": scene.points, "refine_channel": True} | LAYOUT
    pairs = zip(scene.received, scene.estimate, strict=True)
    taken = np.array([coexist.cancel(*pair, **options).interference for pair in pairs])
    assert taken.any(axis=-1).mean() < 0.01


@pytest.mark.parametrize("estimate_db", [0, 8])
def test_a_rough_channel_and_a_turning_phase_are_followed(estimate_db):
    scene = scene_of(QAM, 40, snr_db=22, pulse_db=None, estimate_db=estimate_db, drift=0.08)
    ideal = np.median(error_power(scene, scene.radar_free * equalizer(scene.channel)))
    given, _ = track(scene, refine_channel=False)
    refined, _ = track(scene)
    assert np.median(error_power(scene, given)[:, -1]) > 5 * ideal
    assert np.median(error_power(scene, refined)[:, -1]) < 1.3 * ideal


def test_a_channel_that_is_rough_by_nature_is_not_smoothed():
    rng = np.random.default_rng(2)
    channel = np.exp(2j * np.pi * rng.random(64))
    sent = rng.choice(QAM, (9, 64))
    tracker = coexist.Tracker(64, 16, constellation=QAM, refine_channel=True)
    cleaned = tracker.process(channel * sent + 0.02 * noise(rng, 9, 64), channel)
    assert abs(cleaned - sent).max() < 0.12


def test_the_variance_is_that_of_the_error():
    scene = scene_of(QAM, 60, snr_db=20, **ROUGH)
    cleaned, variance = track(scene)
    # The ratio is exponential with a mean of 1, whose median is ln 2.
    ratio = error_power(scene, cleaned) / variance[..., DATA_COLUMNS]
    assert np.median(ratio) == pytest.approx(np.log(2), rel=0.25)
    assert (variance[..., 0] == np.finfo(np.float32).max).all()


def test_scales_of_the_points_and_of_the_transform_do_not_matter():
    scene = scene_of(CONSTELLATIONS["QPSK"], 10, **ROUGH)
    cleaned, _ = track(scene)
    pilots = 2 * np.array(LAYOUT["pilot_symbols"])
    options = {"constellation": 2 * scene.points, "pilot_symbols": pilots}
    scaled = type(scene)(**vars(scene) | {"estimate": 32 * scene.estimate})
    again, _ = track(scaled, 64 * scene.received, **options)
    assert np.array_equal(scene.decide(again / 2), scene.decide(cleaned))


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e18, 1e30, 0])
def test_a_bad_symbol_spoils_only_itself(bad):
    scene = scene_of(QAM, 3, snr_db=30, pulse_db=None, **ROUGH)
    received = scene.received
    received[1, 0] = received[1, 4] = bad
    cleaned, variance = track(scene, received)
    cold = coexist.cancel(
        received[1], scene.estimate[1], constellation=QAM, refine_channel=True, soft=True, **LAYOUT
    )
    assert np.isfinite(cleaned).all()
    assert np.isfinite(variance).all()
    assert variance[1, 4].min() > 1e30
    assert cold.variance[4].min() > 1e30
    for frame in cleaned[1], cold.equalized:
        wrong = (scene.decide(np.array([cleaned[0], frame, cleaned[2]])) != scene.sent).any(axis=-1)
        assert np.argwhere(wrong).tolist() == [[1, 0], [1, 4]]


def test_unused_carriers_and_pilots_help_the_fit():
    scene = scene_of(QAM, 12, snr_db=20)
    errors = []
    for layout, channel in (LAYOUT, scene.estimate), ({}, scene.estimate + (scene.estimate == 0)):
        # Without a layout, the other carriers hold data too.
        filler = np.random.default_rng(0).choice(QAM, scene.received.shape) * channel[:, None]
        other = np.isin(np.arange(64), DATA_COLUMNS, invert=True) * (not layout)
        received = np.where(other, filler + scene.interference, scene.received)
        pairs = zip(received, channel, strict=True)
        results = [coexist.cancel(*pair, constellation=QAM, soft=True, **layout) for pair in pairs]
        errors.append(scene.errors(np.array([result.equalized for result in results])))
    assert errors[0] < 0.8 * errors[1]


@pytest.mark.parametrize("method", ["altmin", "dd-blanking", "none"])
def test_cancel_gives_data_pilots_and_padding_under_a_carrier_offset(method):
    rng = np.random.default_rng(3)
    sent = np.zeros((4, 64), complex)
    points = CONSTELLATIONS["QPSK"] * 1.2 if method == "dd-blanking" else QAM
    sent[:, DATA_COLUMNS] = rng.choice(points, (4, 48))
    sent[-1, DATA_COLUMNS[30:]] = 0
    sent[:, [11, 25, 39, 53]] = LAYOUT["pilot_symbols"][1:5]
    turns = np.exp(2j * np.pi * -2 * 12 / 64 * np.arange(1, 5))
    received = np.roll(sent, -2, axis=1) * turns[:, None] + 0.01 * noise(rng, 4, 64)
    if method != "none":
        received += 3 * np.exp(-2j * np.pi * 20 * np.arange(64) / 64)
    frame = {"symbols_skipped": 1, "padded": True, "carrier_offset": -2, "cp_len": 12}
    result = coexist.cancel(
        received, np.ones(64), method=method, constellation=points, **LAYOUT, **frame
    )
    np.testing.assert_allclose(result.symbols, sent, atol=1e-6)


def test_threads_do_not_lose_the_place_in_the_cycle():
    scene = scene_of(QAM, 1)
    one, many = (
        coexist.cancel(scene.received[0], scene.estimate[0], constellation=QAM, **LAYOUT, workers=n)
        for n in (1, 3)
    )
    assert one.interference.any()
    assert np.array_equal(one.interference, many.interference)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constellation": [1]}, "constellation must have from 2"),
        ({"constellation": [1, 1]}, "all differ"),
        ({"constellation": [1, np.nan]}, "constellation must be finite"),
        ({"constellation": "qpsk"}, "constellation must be"),
        ({"occupied_carriers": (1, 2)}, "a sequence for each symbol"),
        ({"occupied_carriers": ((64,),)}, "from -64 to 63"),
        ({"occupied_carriers": ((-1, 63),)}, "twice"),
        ({"pilot_carriers": ((1,),)}, "must match"),
        ({"pilot_carriers": ((1,), (1, 2)), "pilot_symbols": ((1,), (1, 1), (1,))}, "must match"),
        ({"symbols_skipped": -1}, "symbols_skipped must"),
        ({"refine_channel": "yes"}, "refine_channel must"),
    ],
)
def test_a_wrong_layout_is_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        coexist.Tracker(64, 16, **options)
    with pytest.raises((ValueError, TypeError), match=message):
        coexist.cancel(np.ones(64), np.ones(64), **options)
