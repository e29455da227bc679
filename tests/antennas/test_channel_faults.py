# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel that cannot be combined is named, and does no harm."""

import warnings

import numpy as np
import pytest
from gnuradio import coexist

from scenes.antennas import named_scene, noise, simulated_frames
from scenes.signals import phasors

LENGTH = 700_000
# What becomes of a channel, given itself and the first, and what the warning says.
FAULTS = {
    "zeros": (lambda rng, own, first: 0, "is dead"),
    "stuck": (lambda rng, own, first: 0.1 - 0.2j, "is dead"),
    "not a number": (lambda rng, own, first: np.nan, "is dead"),
    "noise": (lambda rng, own, first: noise(rng, own.shape, -35), "is dead"),
    "copy": (lambda rng, own, first: first, "is a duplicate of antenna 0"),
    "scaled copy": (lambda rng, own, first: 0.3j * np.roll(first, 2), "is a duplicate"),
    "late": (lambda rng, own, first: np.roll(own, 37), "is not coherent with antenna 0"),
    "elsewhere": (lambda rng, own, first: own[::-1], "is not coherent"),
    "1 kHz off": (lambda rng, own, first: own * phasors(5e-5 * np.arange(len(own))), "drifts"),
    "50 kHz off": (lambda rng, own, first: own * phasors(25e-4 * np.arange(len(own))), "coherent"),
}


def broken(rng, fault, antennas=2, length=LENGTH):
    scene = named_scene(rng, "fresh codes", length, simulated_frames(), antennas)
    scene.samples[1] = FAULTS[fault][0](rng, scene.samples[1], scene.samples[0])
    return scene


def combined(samples):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return coexist.combine_antennas(samples), [str(each.message) for each in caught]


@pytest.mark.parametrize("fault", FAULTS)
def test_it_is_named_once_and_costs_no_frame(rng, fault):
    scene = broken(rng, fault)
    result, said = combined(scene.samples)
    assert list(result.faults) == said
    (text,) = said
    assert text.startswith("antenna 1 ")
    assert FAULTS[fault][1] in text
    assert len(result.samples) == LENGTH
    assert scene.delivered(result.samples)[scene.delivered(scene.samples[0])].all()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_short_recording_is_enough(rng, fault):
    (text,) = combined(broken(rng, fault, length=60_000).samples)[1]
    assert FAULTS[fault][1] in text


@pytest.mark.parametrize("fault", ["zeros", "copy", "late"])
def test_the_others_are_still_combined(rng, fault):
    scene = broken(rng, fault, 3)
    result, said = combined(scene.samples)
    assert [text[:9] for text in said] == ["antenna 1"]
    assert scene.delivered(result.samples)[scene.hit].mean() >= 0.9


def test_the_second_stands_in_for_a_first_that_never_changes(rng):
    samples = broken(rng, "zeros").samples[::-1]
    result, said = combined(samples)
    assert said == ["antenna 0 is dead: its samples never change"]
    assert np.array_equal(result.samples, samples[1])


def test_a_channel_that_comes_back_is_used_again(rng):
    scene = named_scene(rng, "fresh codes", 1_200_000, simulated_frames())
    scene.samples[1, :300_000] = 0
    result, said = combined(scene.samples)
    assert (len(said), result.faults, len(result.samples)) == (1, (), 1_200_000)
    late = scene.hit & (scene.frames[:, 0] > 420_000)
    assert scene.delivered(result.samples)[late].mean() >= 0.95


@pytest.mark.parametrize("level_db", [0, -np.inf])
def test_an_idle_channel_is_no_fault(rng, level_db):
    assert combined(noise(rng, (2, LENGTH), level_db))[1] == []
