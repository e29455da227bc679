# SPDX-License-Identifier: GPL-3.0-or-later
"""A streaming class that is copied or pickled at any point goes on exactly as the original."""

import copy
import pickle
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES
from gnuradio.coexist._model.scenes import scatter_scene
from gnuradio.coexist._wifi.scene import wifi_scene
from scipy.signal import resample_poly

from scenes.deployed import named_radar
from scenes.grid import grid_scene
from scenes.profiles import CHIRP, heard, learnt


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def assert_copies_go_on(rng, stream, samples, process=lambda stream, part: stream.process(part)):
    """Each piece goes to a copy of the last copy, and to the original."""
    copied, ways = stream, (pickled, copy.copy, copy.deepcopy)
    for index, part in enumerate(np.split(samples, np.sort(rng.integers(len(samples), size=24)))):
        copied = ways[index % 3](copied)
        np.testing.assert_equal(plain(process(copied, part)), plain(process(stream, part)))
        np.testing.assert_equal(plain(copied.report()), plain(stream.report()))


def plain(result):
    if isinstance(result, list):
        return [asdict(each) for each in result]
    return result if isinstance(result, np.ndarray) else asdict(result)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["agile", "weak", "moving clutter", "dme", "magnetron", "long"])
@pytest.mark.parametrize("look_ahead", [1024, 16384])
def test_pulse_canceller(rng, name, look_ahead):
    radar = IMPERFECT_SCENES[name].samples(rng)[:300_000]
    canceller = coexist.PulseCanceller(20e6, look_ahead=look_ahead)
    assert_copies_go_on(rng, canceller, radar + complex_normal(rng, len(radar)))


@pytest.mark.slow
def test_pulse_canceller_under_long_clutter_and_with_a_profile(rng):
    radar = named_radar("chirp, still ground", 1)[:700_000]
    radar[400_000:] += heard(rng, CHIRP, 15e-3).radar
    canceller = coexist.PulseCanceller(20e6, profile=learnt(rng, CHIRP, pulses=20))
    assert_copies_go_on(rng, canceller, radar + complex_normal(rng, len(radar)))


@pytest.mark.parametrize("options", [{}, {"cancel": False}, {"bandwidth": 20e6, "offset": 3e6}])
def test_wifi_receiver(rng, options):
    link = wifi_scene(rng, 24).samples
    samples, rate = link + heard(rng, CHIRP, len(link) / 20e6).radar, 20e6
    if "offset" in options:
        samples, rate = resample_poly(samples, 3, 2), 30e6
        samples = samples * np.exp(0.2j * np.pi * np.arange(len(samples)))
    receiver = coexist.WifiReceiver(rate, bad_frames=True, **options)
    assert_copies_go_on(rng, receiver, samples)
    assert pickled(receiver).counts() == receiver.counts()
    assert receiver.counts().delivered >= 8


@pytest.mark.parametrize("scatterers", [2, 30])
def test_tracker(rng, scatterers):
    scene = scatter_scene(rng, 300, scatterers=scatterers, spread=30)
    tracker = coexist.Tracker(256, 64, refine_channel=scatterers == 2)
    assert_copies_go_on(rng, tracker, scene.received, lambda t, x: t.process(x, scene.channel))
    assert tracker.report().state == "locked"


@pytest.mark.slow
def test_tracker_on_a_grid_with_a_long_pulse(rng):
    scene = grid_scene(rng, 280, width=100)
    tracker = coexist.Tracker(256, 64, infer_allocation=True)
    rows = np.stack([scene.carriers(), scene.channel], axis=1)
    assert_copies_go_on(rng, tracker, rows, lambda t, x: t.process(x[:, 0], x[:, 1]))


def test_a_pickle_opens_in_another_process(rng):
    samples, scene = heard(rng, CHIRP, 20e-3).samples, scatter_scene(rng, 100)
    jobs = [
        (coexist.PulseCanceller(), (samples,)),
        (coexist.WifiReceiver(20e6), (samples,)),
        (coexist.Tracker(256, 64), (scene.received, scene.channel)),
    ]
    for stream, arguments in jobs:
        stream.process(*arguments)
    code = (
        "import pickle, sys; jobs = pickle.load(sys.stdin.buffer);"
        "pickle.dump([(s.process(*given), s.report()) for s, given in jobs], sys.stdout.buffer)"
    )
    run = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(jobs), capture_output=True, check=True
    )
    for (stream, arguments), (result, report) in zip(jobs, pickle.loads(run.stdout), strict=True):
        np.testing.assert_equal(plain(result), plain(stream.process(*arguments)))
        np.testing.assert_equal(plain(report), plain(stream.report()))


def test_the_state_of_another_build_is_refused():
    version, saved, own = coexist.WifiReceiver(20e6).__getstate__()
    states = [
        ("0.0.1", saved),
        (version, saved[:-1]),
        (version, saved + b"\0"),
        (version, b"\1" + saved[1:]),
    ]
    for state in states:
        with pytest.raises(ValueError, match=r"only in the build that made it; .* save a profile"):
            object.__new__(coexist.WifiReceiver).__setstate__((*state, own))
