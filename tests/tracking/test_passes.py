# SPDX-License-Identifier: GPL-3.0-or-later
"""Two passes recover a radar's first pulses, and are no worse than one."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._tracking import spool
from gnuradio.coexist._tracking.passes import Passes
from gnuradio.coexist._tracking.sample_cleaner import SampleCleaner
from gnuradio.coexist._tracking.stamps import Gap

from scenes import generator, seeded_link, seeded_radars
from scenes.deployed import named_radar
from scenes.profiles import ASSORTED, CHIRP, Heard, heard


def covered(spans, count):
    marks = np.zeros(count, bool)
    for begin, end in spans:
        marks[begin:end] = True
    return marks


@pytest.mark.parametrize("seed", range(5))
def test_twelve_milliseconds_are_recovered_from_the_first_sample(seed):
    scene = heard(np.random.default_rng(seed), CHIRP, 12e-3)
    one, two = (coexist.cancel_pulses(scene.samples, passes=passes) for passes in (1, 2))
    assert scene.error_db(two.samples) <= min(-10, scene.error_db(one.samples) - 2)
    assert np.diff(two.excised).sum() < np.diff(one.excised).sum() / 4
    assert set(two.events["radar"]) == {two.report.radars[0].id}


def test_each_radar_is_subtracted_wherever_it_first_appears(rng):
    radars = *ASSORTED[:4], replace(CHIRP, sweep=-3e6, width=50e-6), replace(CHIRP, width=12e-6)
    parts = [heard(rng, radar, 25e-3).radar for radar in radars]
    radar = np.concatenate([np.zeros(1_500_000), *parts])
    scene = Heard(complex_normal(rng, len(radar)), radar)
    cleaned = coexist.cancel_pulses(scene.samples, passes=2).samples
    for index, each in enumerate(radars):
        start = 1_500_000 + index * len(parts[0])
        stop = start + Heard(parts[index], parts[index]).first_three(each.pri * 20e6).stop
        assert scene.error_db(cleaned, slice(start, stop)) <= -10


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4000, 4012))
def test_two_passes_are_no_worse_and_say_what_they_did(seed):
    radar = seeded_radars("deployed", seed, 1_000_000).samples
    scene = Heard(complex_normal(generator("noise", seed), len(radar)), radar)
    one, two = (coexist.cancel_pulses(scene.samples, passes=passes) for passes in (1, 2))
    # The choice between the passes rests on an estimate.
    assert scene.error_db(two.samples) <= scene.error_db(one.samples) + 0.1
    blanked, subtracted = (covered(spans, len(radar)) for spans in (two.blanked, two.subtracted))
    assert not two.samples[blanked].any()
    assert np.array_equal(
        two.samples[~blanked & ~subtracted], scene.samples[~blanked & ~subtracted]
    )
    assert all((np.diff(spans.ravel()) > 0).all() for spans in (two.subtracted, two.blanked))
    assert (np.diff(two.events["begin"]) >= 0).all()
    assert two.report.sample == len(radar)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_second_pass_costs_nothing_in_dense_clutter(seed):
    radar = named_radar("airport, ground", 700 + seed)
    scene = Heard(complex_normal(np.random.default_rng(seed), len(radar)), radar)
    one, two = (coexist.cancel_pulses(scene.samples, passes=passes) for passes in (1, 2))
    assert scene.error_db(two.samples) <= scene.error_db(one.samples) + 0.05


def both_passes(link, radar, seed):
    scene = Heard(seeded_link(link, seed, 10**6).samples, seeded_radars(radar, seed, 10**6).samples)
    return scene, *(coexist.cancel_pulses(scene.samples, passes=passes) for passes in (1, 2))


@pytest.mark.parametrize(("link", "seed"), [("packets", 500), ("wifi", 501)])
def test_the_first_pulses_are_subtracted_from_short_packets_too(link, seed):
    scene, one, two = both_passes(link, "steady", seed)
    assert scene.error_db(two.samples) <= scene.error_db(one.samples) - 2


@pytest.mark.parametrize(("link", "seed"), [("packets", 506), ("lte-light", 505)])
def test_a_second_pass_that_takes_the_link_for_clutter_does_not_win(link, seed):
    _, one, two = both_passes(link, "deployed", seed)
    assert np.diff(two.excised).sum() <= np.diff(one.excised).sum()


@pytest.mark.parametrize("name", ["wifi", "lte-light", "nr"])
def test_a_link_alone_is_left_as_it_is(name):
    samples = seeded_link(name, 4000, 400_000).samples
    assert np.array_equal(coexist.cancel_pulses(samples, passes=2).samples, samples)


@pytest.mark.parametrize("count", [0, 1, 63, 5000, 1 << 17])
def test_any_length_and_bad_samples(rng, count):
    samples = heard(rng, replace(CHIRP, pri=0.3e-3), 10e-3).samples[:count]
    samples[::4001] = np.nan
    given = samples.copy()
    cleaned = coexist.cancel_pulses(samples, passes=2).samples
    assert cleaned.shape == (count,)
    assert np.isfinite(cleaned).all()
    assert not cleaned[::4001].any()
    assert np.array_equal(samples, given, equal_nan=True)


def test_gaps_flush_both_passes(rng):
    scene = heard(rng, CHIRP, 15e-3)
    parts = np.split(scene.samples, [70_001, 70_001, 190_013])
    pieces = [parts[0], Gap(500, True), parts[1], Gap(), parts[2], Gap(), parts[3]]
    steps = list(Passes(SampleCleaner(), 2).run(lambda: pieces))
    ends = [
        step.batch.start + len(step.batch.samples) for step in steps if isinstance(step.piece, Gap)
    ]
    assert ends == [70_001, 70_001, 190_013, 300_000]
    cleaned = np.concatenate([step.batch.samples for step in steps])
    assert scene.error_db(cleaned) < scene.error_db(coexist.cancel_pulses(scene.samples).samples)


def test_a_temporary_folder_with_no_room_is_named(rng, monkeypatch, tmp_path):
    monkeypatch.setattr(spool, "_IN_MEMORY", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(OSError, match=r"temporary folder: .* set TMPDIR"):
        coexist.cancel_pulses(heard(rng, CHIRP, 12e-3).samples, passes=2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"passes": 3}, "passes must be"), ({"passes": 2, "look_ahead": 512}, "full look_ahead")],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        coexist.cancel_pulses(np.zeros(9), **options)
