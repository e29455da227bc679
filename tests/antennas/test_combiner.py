# SPDX-License-Identifier: GPL-3.0-or-later
"""What `AntennaCombiner` does to links under radars, and to links under none."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._wifi.rates import LEGACY_RATES
from gnuradio.coexist._wifi.scene import wifi_scene
from numpy.lib.stride_tricks import sliding_window_view

from scenes import LINKS, antennas, generator
from scenes.antennas import mixed, named_radar, named_scene, noise, paths, through, traffic
from scenes.choices import Choices

pytestmark = pytest.mark.filterwarnings("error")
LENGTH = 600_000
FRAMES = antennas.simulated_frames()


def combined(scene):
    return coexist.combine_antennas(scene.samples).samples


def share(scene, samples, **settings):
    return scene.delivered(samples, **settings)[scene.hit].mean()


def link_of(rng, length=LENGTH, stations=1, count=2):
    link, spans = traffic(rng, length, FRAMES, [paths(rng, count, 1) for _ in range(stations)])
    return link + noise(rng, link.shape, -35), spans


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["Link 16", "fresh codes", "altimeter"])
def test_frames_under_what_cannot_be_learnt_arrive(name, seed):
    scene = named_scene(generator(name, seed), name, 1_000_000, FRAMES)
    assert share(scene, scene.samples[0]) < 0.6
    assert share(scene, combined(scene)) >= 0.95


@pytest.mark.parametrize("seed", range(3))
def test_frames_under_a_strong_chirp_and_phase_noise_arrive(seed):
    name = "chirp, phase noise"
    scene = named_scene(generator(name, seed), name, 1_000_000, FRAMES)
    assert share(scene, combined(scene), cancel=True) >= 0.6


def test_a_slow_sweep_is_found_where_detection_is_blind(rng, monkeypatch):
    blind = "gnuradio.coexist._antennas.detection.Detection._pulses"
    monkeypatch.setattr(blind, lambda *_: np.zeros((0, 2), int))
    monkeypatch.setattr("gnuradio.coexist._antennas.steering.intruders", lambda v, _: v.pulse)
    scene = named_scene(rng, "altimeter", LENGTH, FRAMES)
    assert share(scene, combined(scene)) >= 0.9


def test_removing_phase_noise_adds_frames(monkeypatch):
    name = "chirp, phase noise"
    scenes = [named_scene(generator(name, seed), name, LENGTH, FRAMES) for seed in range(4)]
    removed = sum(share(scene, combined(scene)) for scene in scenes)
    monkeypatch.setattr("gnuradio.coexist._antennas.phase_noise._STRONG", np.inf)
    assert removed > sum(share(scene, combined(scene)) for scene in scenes)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_channels_need_no_calibration(rng, count):
    scene = named_scene(rng, "Link 16", LENGTH, FRAMES, count)
    scene = replace(scene, samples=antennas.mismatched(Choices(rng), scene.samples))
    assert share(scene, combined(scene)) >= 0.95


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_does_not_matter(rng, scale):
    scene = named_scene(rng, "fresh codes", LENGTH, FRAMES)
    samples = coexist.combine_antennas(scene.samples * scale).samples / scale
    assert share(scene, samples) >= 0.95


def test_each_of_several_stations_and_two_radars_is_served(rng):
    link, spans = link_of(rng, 1_000_000, stations=4)
    one, other = (named_radar(rng, "fresh codes", 1_000_000, 2, 1) for _ in range(2))
    scene = mixed(link, spans, one + other)
    result = coexist.combine_antennas(scene.samples)
    assert result.nulls == 2
    # Two antennas have one null at a time.
    single = mixed(link, spans, one).hit ^ mixed(link, spans, other).hit
    assert scene.delivered(result.samples)[single].mean() >= 0.9


def test_a_frame_that_no_pulse_hits_is_the_first_antennas(rng):
    scene = named_scene(rng, "fresh codes", LENGTH, FRAMES)
    result = coexist.combine_antennas(scene.samples)
    changed = np.zeros(LENGTH, bool)
    for begin, end in result.combined:
        changed[begin:end] = True
    assert np.array_equal(result.samples[~changed], scene.samples[0, ~changed])
    shares = np.array([changed[begin + 60 : end - 60].mean() for begin, end in scene.frames])
    assert set(shares) == {0, 1}
    assert shares[~scene.hit].mean() < 0.03


def test_frames_longer_than_a_pulse_interval_keep_their_weights(rng):
    sent = wifi_scene(rng, 12, LEGACY_RATES[2:3], length=4000, snr_db=200)
    link = through(sent.samples, paths(rng, 2, 1))
    radar = named_radar(rng, "fresh codes", link.shape[1], 2, 1)
    samples = coexist.combine_antennas(link + radar + noise(rng, link.shape, -35)).samples
    receiver = coexist.WifiReceiver(20e6, cancel=False)
    assert [each.data for each in receiver.process(samples) + receiver.flush()] == sent.frames


def test_it_follows_a_turning_beam_into_its_sidelobes(rng):
    length = 2_000_000
    link, spans = link_of(rng, length)
    beam = {"scan_period": 8e7, "dwell": 3e5, "start": 39_000_000, "pulse_power_db": 40}
    scene = mixed(link, spans, named_radar(rng, "fresh codes", length, 2, 1, **beam))
    assert share(scene, combined(scene)) >= 0.9


@pytest.mark.parametrize("turns", [(0, 0.1), (0, 0, np.pi / 2, np.pi / 2)], ids=["slow", "sudden"])
def test_it_follows_paths_that_change(rng, turns):
    length = 2_000_000
    link, spans = link_of(rng, length)
    pulses = named_radar(rng, "fresh codes", length, 2, 0)[0]
    ends = (through(pulses, paths(rng, 2, 1))[:, :length] for _ in range(2))
    turn = np.linspace(*turns, length) if len(turns) == 2 else np.repeat(turns, length // 4)
    scene = mixed(link, spans, next(ends) * np.cos(turn) + next(ends) * np.sin(turn))
    assert share(scene, combined(scene)) >= 0.85


def test_it_goes_back_to_the_first_antenna_once_the_radar_has_gone(rng):
    link, _ = link_of(rng, 3_000_000)
    link[:, :300_000] += named_radar(rng, "Link 16", 300_000, 2, 1)
    result = coexist.combine_antennas(link)
    assert 0 < result.combined.max() < 320_000
    assert result.nulls == 0


def test_the_weights_of_an_endless_link_glide(rng):
    length, size = 1_500_000, 2048
    spectrum = np.fft.fft(noise(rng, (length,), 0)) * (abs(np.fft.fftfreq(length)) < 0.4)
    link = through(np.fft.ifft(spectrum), paths(rng, 2, 1))[:, :length]
    radar = named_radar(rng, "Link 16", length, 2, 1)
    radar[:, :400_000] = 0
    samples = coexist.combine_antennas(link + radar + noise(rng, link.shape, -40)).samples

    def unexplained(at):
        """By any one filter of the link."""
        rows = np.hstack([sliding_window_view(row[at - 11 : at + size], 12) for row in link])
        part = samples[at : at + size]
        return np.var(part - rows @ np.linalg.lstsq(rows, part, rcond=None)[0]) / np.var(part)

    places = np.arange(100_000, length - size, size)
    hit = np.array([abs(radar[0, at : at + size]).max() > 0.01 for at in places])
    errors = np.array([unexplained(at) for at in places])
    assert errors[~hit].max() < 1e-3
    assert errors[places > 900_000].max() < 0.03


def test_a_station_in_the_radars_direction_is_left_alone(rng):
    taps = paths(rng, 2, 1)
    link, spans = traffic(rng, LENGTH, FRAMES, [taps, paths(rng, 2, 1), paths(rng, 2, 1)])
    radar = through(named_radar(rng, "Link 16", LENGTH, 2, 0)[0], taps)[:, :LENGTH]
    scene = mixed(link + noise(rng, link.shape, -35), spans, radar)
    alone, ours = scene.delivered(scene.samples[0]), scene.delivered(combined(scene))
    assert ours[alone & ~scene.hit].all()
    assert ours.sum() > 1.1 * alone.sum()


@pytest.mark.parametrize("seed", range(10))
def test_a_plain_receiver_loses_nothing_in_a_random_scene(seed):
    scene = antennas.random_scene(generator("antennas", seed), LENGTH, FRAMES)
    alone = scene.delivered(scene.samples[0]).sum()
    assert scene.delivered(combined(scene)).sum() >= 0.99 * alone, scene.drawn


@pytest.mark.parametrize("kind", LINKS)
def test_with_no_radar_it_passes_the_first_antenna(kind):
    samples = antennas.radar_free(generator(kind, 0), kind, LENGTH)
    result = coexist.combine_antennas(samples)
    assert result.samples.tobytes() == samples[0].tobytes()
    assert (len(result.combined), result.nulls, result.faults) == (0, 0, ())


def test_cuts_copies_and_pickles_change_nothing(rng):
    samples = named_scene(rng, "Link 16", LENGTH, FRAMES).samples
    whole, combiner, parts = coexist.combine_antennas(samples), coexist.AntennaCombiner(), []
    for number, piece in enumerate(np.split(samples, np.sort(rng.integers(LENGTH, size=30)), 1)):
        parts.append(combiner.process(piece))
        assert combiner.held() <= combiner.LATENCY
        combiner = pickle.loads(pickle.dumps(combiner)) if number % 2 else copy.copy(combiner)
    parts.append(combiner.flush())
    assert combiner.held() == 0
    assert [part.start for part in parts[1:]] == list(
        np.cumsum([len(p.samples) for p in parts[:-1]])
    )
    assert np.array_equal(np.concatenate([part.samples for part in parts]), whole.samples)


def test_the_stream_goes_on_after_flushes_of_any_size(rng):
    scene = named_scene(rng, "Link 16", LENGTH, FRAMES)
    combiner, parts = coexist.AntennaCombiner(), []
    cuts = 150_000 + np.cumsum([0, 0, 1, 5, 31, 32, 33, 100, 129, 400, 2100, 5000, 140_000])
    for piece in np.split(scene.samples, cuts, axis=1):
        parts += [combiner.process(piece).samples, combiner.flush().samples]
        assert combiner.held() == 0
    assert share(scene, np.concatenate(parts)) >= 0.9


@pytest.mark.parametrize("count", [0, 1, 31, 200, 3000])
def test_a_short_recording_comes_out_whole(rng, count):
    samples = noise(rng, (2, count), 0)
    assert np.array_equal(coexist.combine_antennas(samples).samples, samples[0])


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 0])
def test_bad_or_lost_samples_cost_only_their_own_frames(rng, value):
    scene = named_scene(rng, "Link 16", LENGTH, FRAMES)
    scene.samples[0, 200_000:200_300] = scene.samples[:, 400_000:402_000] = value
    samples = combined(scene)
    assert np.isfinite(samples).all()
    assert share(scene, samples) >= 0.9


@pytest.mark.filterwarnings("ignore:antenna")
@pytest.mark.parametrize("seed", range(12))
def test_wild_steps_of_the_gain_leave_the_output_whole(seed):
    rng = np.random.default_rng(seed)
    samples = named_scene(rng, "Link 16", 400_000, FRAMES).samples
    for _ in range(3):
        begin, end = np.sort(rng.integers(400_000, size=2))
        samples[rng.integers(2) :, begin:end] *= np.float32(10 ** rng.uniform(-12, 11))
    out = coexist.combine_antennas(samples).samples
    assert len(out) == 400_000
    assert np.isfinite(out).all()


def test_a_scene_without_noise_is_nulled(rng):
    link, spans = traffic(rng, LENGTH, FRAMES, [paths(rng, 2, 1)])
    scene = mixed(link, spans, named_radar(rng, "Link 16", LENGTH, 2, 1))
    assert share(scene, combined(scene)) >= 0.9


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: coexist.AntennaCombiner(1), "antennas must be an integer from 2 to 4"),
        (lambda: coexist.AntennaCombiner(5), "antennas must be an integer from 2 to 4"),
        (lambda: coexist.AntennaCombiner(3).process(np.ones((2, 9))), "each of 3 antennas"),
        (lambda: coexist.combine_antennas(np.ones(9)), r"2 to 4 antennas, not shape \(9,\)"),
        (lambda: coexist.combine_antennas(np.ones((9, 2))), r"not shape \(9, 2\)"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
