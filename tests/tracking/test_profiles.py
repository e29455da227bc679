# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored radars are cancelled from their first pulse, and absent ones do no harm."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.imperfect_radars import ImperfectRadar
from gnuradio.coexist._wifi.rates import LEGACY_RATES
from gnuradio.coexist._wifi.scene import wifi_scene

from scenes import LINKS, seeded_link
from scenes.profiles import ASSORTED, CHIRP, heard, learnt, next_day_db, random_chirp

RATE = 20e6
TONE = ImperfectRadar(15e-6, 0.7e-3, offset=2e6)


@pytest.fixture(scope="module")
def chirp():
    return learnt(np.random.default_rng(1), CHIRP)


@pytest.fixture(scope="module")
def assorted():
    profile = learnt(np.random.default_rng(2), *ASSORTED, pulses=30)
    assert len(profile) >= len(ASSORTED)
    return profile


@pytest.mark.parametrize("seed", range(6))
def test_a_random_chirp_is_cancelled_from_its_first_pulse_at_another_level_and_tuning(seed):
    rng = np.random.default_rng(seed)
    radar = random_chirp(rng)
    profile = learnt(rng, radar)
    for _ in range(3):
        changes = {"louder_db": rng.uniform(-15, 5), "retuned": rng.uniform(-3e6, 3e6)}
        assert next_day_db(rng, radar, profile, **changes) <= -10


def test_a_tone_is_recalled_too(rng):
    assert next_day_db(rng, TONE, learnt(rng, TONE), retuned=-3.3e6) <= -10
    assert next_day_db(rng, TONE, None) > -10


def test_a_chirp_that_is_too_faint_to_be_a_burst_is_recalled(rng, chirp):
    assert max(next_day_db(rng, CHIRP, chirp, louder_db=-23) for _ in range(4)) <= -10


@pytest.mark.parametrize("rate", [15.36e6, 20.001e6, 25e6, 61.44e6])
def test_another_sample_rate_is_converted(rng, chirp, rate):
    assert next_day_db(rng, CHIRP, chirp, rate=rate, retuned=-0.7e6) <= -10


def test_a_narrower_radio_that_is_tuned_to_the_pulse_knows_it(rng):
    radar = replace(CHIRP, sweep=2e6, offset=6e6, level_db=20)
    assert next_day_db(rng, radar, learnt(rng, radar), rate=10e6, retuned=-6e6) <= -10


def test_a_rate_that_cannot_be_reached_is_refused(chirp):
    with pytest.raises(ValueError, match="20 MS/s cannot be converted to 400 MS/s, since a pulse"):
        coexist.PulseCanceller(400e6, profile=chirp)
    canceller = coexist.PulseCanceller(RATE, profile=chirp)
    with pytest.raises(ValueError, match="too far apart"):
        canceller.set_samp_rate(1)
    assert canceller.report().samp_rate == RATE


def test_a_rate_that_is_set_later_converts_the_profile(rng, chirp):
    scene, canceller = heard(rng, CHIRP, 4e-3, 30e6), coexist.PulseCanceller(profile=chirp)
    assert canceller.profile().samp_rate == RATE
    canceller.set_samp_rate(30e6)
    cleaned = np.r_[canceller.process(scene.samples).samples, canceller.flush().samples]
    assert scene.error_db(cleaned) <= -10
    assert canceller.profile().samp_rate == 30e6


def test_a_retuned_radio_recalls_the_pulse_again(rng, chirp):
    canceller = coexist.PulseCanceller(RATE, profile=chirp)
    canceller.process(heard(rng, CHIRP, 5e-3).samples)
    canceller.skip(None)
    scene = heard(rng, replace(CHIRP, offset=-3e6), 3e-3)
    cleaned = np.r_[canceller.process(scene.samples).samples, canceller.flush().samples]
    assert scene.error_db(cleaned) <= -10


def test_a_profile_does_not_grow_with_each_tuning(rng, chirp):
    profile = chirp
    for offset in -3e6, 0, 3e6:
        profile = learnt(rng, replace(CHIRP, offset=offset), pulses=20, known=profile)
    assert len(profile) == 1
    assert next_day_db(rng, CHIRP, profile) <= -10


def test_a_short_look_ahead_cancels_a_chirp_at_first_sight(rng, chirp):
    scene = heard(rng, CHIRP, 5e-3)
    scene.radar[:40_000] = 0
    cleaned = coexist.cancel_pulses(scene.samples, RATE, look_ahead=4096, profile=chirp).samples
    assert scene.error_db(cleaned) <= -10


def test_more_radars_than_can_be_followed_at_once_are_all_remembered(rng, assorted):
    canceller = coexist.PulseCanceller(RATE, profile=assorted)
    for radar in *ASSORTED[:4], ASSORTED[-1]:
        scene = heard(rng, radar, 3 * radar.pri)
        cleaned = np.r_[canceller.process(scene.samples).samples, canceller.skip(None).samples]
        assert scene.error_db(cleaned) <= -10
    assert len(canceller.profile()) == len(assorted)


def test_a_radar_that_has_gone_is_still_in_the_profile(rng):
    scene, canceller = heard(rng, CHIRP, 0.1), coexist.PulseCanceller(RATE)
    scene.radar[600_000:] = 0
    canceller.process(scene.samples)
    assert canceller.report().state == "clear"
    assert repr(canceller.profile()).startswith("<RadarProfile: 25")
    assert next_day_db(rng, CHIRP, canceller.profile()) <= -10


@pytest.mark.slow
@pytest.mark.parametrize("name", LINKS)
def test_an_absent_radar_changes_nothing(assorted, name):
    for seed in range(3000, 3003):
        samples = seeded_link(name, seed, 500_000).samples
        plain = coexist.cancel_pulses(samples).samples
        assert np.array_equal(coexist.cancel_pulses(samples, profile=assorted).samples, plain)


@pytest.mark.parametrize("width", [0.6e-6, 3e-6, 30e-6])
def test_another_radar_is_not_tiled_with_stored_pulses(rng, assorted, width):
    samples = heard(rng, ImperfectRadar(width, 0.6e-3, 30), 10e-3).samples
    plain = coexist.cancel_pulses(samples).samples
    assert np.array_equal(coexist.cancel_pulses(samples, profile=assorted).samples, plain)


def test_the_wifi_receiver_keeps_the_frames_under_the_first_pulses(rng):
    def received(profile, count):
        scene = wifi_scene(np.random.default_rng(count), count, LEGACY_RATES[-1:], gaps=(300, 400))
        radar = heard(np.random.default_rng(count), CHIRP, len(scene.samples) / RATE).radar
        receiver = coexist.WifiReceiver(RATE, profile=profile)
        frames = receiver.process(scene.samples + radar) + receiver.flush()
        return sum(frame.rescued for frame in frames), len(frames), receiver.profile()

    *_, profile = received(None, 200)
    assert (len(profile), profile.samp_rate) == (1, RATE)
    (rescued, frames, _), (_, fewer, _) = received(profile, 20), received(None, 20)
    assert frames == 20 > fewer
    assert rescued >= 2


def test_a_profile_of_another_type_is_refused():
    with pytest.raises(TypeError, match="profile must be a RadarProfile, a file's path or None"):
        coexist.PulseCanceller(profile={"pulses": []})
