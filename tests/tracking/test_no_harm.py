# SPDX-License-Identifier: GPL-3.0-or-later
"""A few draws of benchmarks/harm.py: links with no radar are left alone, and radars still go."""

import math

import pytest

from scenes import LINKS, measures, seeded_link, seeded_radars

LENGTH = 400_000
SEEDS = range(3)


@pytest.mark.slow
def test_few_links_are_changed_at_all_and_none_by_much():
    changes = {
        (name, seed): max(measures.changes_db(seeded_link(name, seed, LENGTH).samples))
        for name in measures.STEADY_GAIN_LINKS
        for seed in SEEDS
    }
    changed = {draw: round(db, 1) for draw, db in changes.items() if db > -math.inf}
    assert max(changes.values()) <= measures.MOST_CHANGE_DB, changed
    assert len(changed) <= (1 - measures.LEAST_UNTOUCHED) * len(changes), changed


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plain_receiver_keeps_its_frames_under_a_settling_agc(seed):
    link = seeded_link("wifi-agc", seed, LENGTH)
    assert min(measures.frames_kept(link.samples)) >= measures.LEAST_FRAMES, str(link)


@pytest.mark.slow
@pytest.mark.parametrize("name", LINKS)
def test_no_radar_is_reported(name):
    link = seeded_link(name, len(SEEDS), LENGTH)
    assert not any(measures.radar_reports([link.samples])), str(link)


@pytest.mark.slow
@pytest.mark.parametrize("link", measures.LIGHT_LINKS)
@pytest.mark.parametrize("radar", measures.MOST_ERROR_DB)
def test_a_radar_over_a_light_link_is_still_removed(radar, link):
    drawn = seeded_link(link, 0, 2 * LENGTH), seeded_radars(radar, 0, 2 * LENGTH)
    over_blanking, _ = measures.errors_db(*(each.samples for each in drawn))
    assert over_blanking <= measures.MOST_ERROR_DB[radar]


@pytest.mark.parametrize(("seed", "link"), list(enumerate(measures.LIGHT_LINKS)))
def test_cancelling_random_radars_beats_leaving_them_in(seed, link):
    radars = seeded_radars("random", seed, LENGTH)
    _, over_leaving = measures.errors_db(seeded_link(link, seed, LENGTH).samples, radars.samples)
    assert over_leaving < 0, str(radars)
