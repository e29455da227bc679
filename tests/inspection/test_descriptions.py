# SPDX-License-Identifier: GPL-3.0-or-later
"""What `inspect` says of a radar, against what was drawn."""

import math

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._inspection import short_form
from gnuradio.coexist._offline.inspect import inspect_radars

from flowgraphs import noise
from folders import RECORDINGS
from scenes import generator, seeded_link
from scenes.described import LIMITS, known_radar

RATE = 20e6


def over_noise(rng, *radars, rate=RATE):
    samples = sum(radars)
    return inspect_radars(samples + noise(rng, len(samples)), rate, link="none")


def rendered(waveform, length=400_000, level_db=25, **options):
    options = {"start": -5000, "pulse_power_db": level_db} | options
    return coexist.render_radar(waveform, RATE, length, **options)


def plain(width, pri, **values):
    return coexist.radar_waveform("fcc-1", width=width, pri=pri, **values)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_a_random_radar_is_within_the_limits(seed, rng):
    known = known_radar(generator("deployed", seed))
    found = over_noise(rng, known.samples())
    (radar,) = found.radars
    errors = known.errors(radar, found.pulses)
    assert {name: error for name, error in errors.items() if error > LIMITS[name]} == {}
    assert [kind.start for kind in radar.kinds] == pytest.approx(
        [pulse.start for pulse in known.train], abs=1e-6
    )


@pytest.mark.parametrize(
    "name", ["fcc-2", "fcc-4", "etsi-4", "etsi-6", "cbrs-p0n-2", "cbrs-q3n-3", "marine", "dme"]
)
def test_a_preset_resembles_itself(name, rng):
    seed = int(rng.integers(1000))
    (radar,) = over_noise(rng, rendered(coexist.radar_waveform(name, seed), 600_000)).radars
    assert name in radar.presets[:2]


def test_a_burst_has_the_pri_within_it(rng):
    width, pri, count = rng.uniform(2e-6, 20e-6), rng.uniform(150e-6, 300e-6), rng.integers(5, 12)
    gap = rng.uniform(1e-3, 2e-3)
    (radar,) = over_noise(rng, rendered(plain(width, pri, pulses=count, burst_gap=gap))).radars
    assert radar.intervals == pytest.approx([pri], rel=1e-4)
    assert radar.burst_pulses == count
    assert radar.burst_period == pytest.approx(count * pri + gap, rel=1e-4)
    assert math.isnan(radar.dwell)


@pytest.mark.parametrize("repeats", [1, 6])
def test_a_stagger_is_found_in_order_although_pulses_are_missing(repeats, rng):
    intervals = np.append(200e-6, rng.permutation([220e-6, 250e-6, 290e-6]))
    samples = rendered(plain(3e-6, intervals, repeats=repeats), 800_000)
    samples *= np.repeat(rng.random(800) > 0.1, 1000)
    (radar,) = over_noise(rng, samples).radars
    assert radar.intervals == pytest.approx(intervals, rel=1e-3)
    assert (radar.timing, radar.repeats) == ("staggered", repeats)
    assert radar.pri == pytest.approx(intervals.mean(), rel=1e-3)


def test_jittered_and_random_pulses_have_a_mean_interval_and_no_stagger(rng):
    (radar,) = over_noise(rng, rendered(plain(2e-6, 200e-6), time_jitter=150)).radars
    assert (radar.timing, radar.intervals) == ("jittered", ())
    assert radar.pri == pytest.approx(200e-6, rel=0.01)
    beacon = coexist.radar_waveform("dme", 1)
    (radar,) = over_noise(rng, rendered(beacon, 1_000_000, 16)).radars
    sent = beacon.intervals[np.cumsum(beacon.intervals) < 995_000 / RATE]
    assert (radar.timing, radar.intervals) == ("random", ())
    assert radar.pri == pytest.approx(sent.mean(), rel=0.02)
    assert radar.pair_spacing == pytest.approx(12e-6, rel=0.02)


def test_an_agile_radar_is_one_radar(rng):
    (radar,) = over_noise(rng, rendered(plain(8e-6, 150e-6), agility=0.15)).radars
    assert radar.pri == pytest.approx(150e-6, rel=1e-3)
    assert radar.main.hop_span == pytest.approx(0.3 * RATE, rel=0.1)


def test_two_carriers_in_an_interval_are_not_a_stagger(rng):
    train = [coexist.RadarPulse(5e-6, 0, -3e6), coexist.RadarPulse(5e-6, 170e-6, 4e6)]
    (radar,) = over_noise(
        rng, rendered(coexist.radar_waveform("fcc-1", pri=4e-4, train=train))
    ).radars
    assert radar.intervals == pytest.approx([4e-4], rel=1e-4)
    assert [kind.frequency for kind in radar.kinds] == pytest.approx([-3e6, 4e6], abs=5e4)


def test_three_radars_are_told_apart_and_ranked(rng):
    drawn = [(1e-6, 600e-6, 3e6, 34), (20e-6, 300e-6, -5e6, 26), (7e-6, 437e-6, 0, 18)]
    radars = [
        rendered(plain(width, pri), 800_000, level, freq_offset=offset, start=-1500 * n)
        for n, (width, pri, offset, level) in enumerate(drawn, 1)
    ]
    found = over_noise(rng, *radars[::-1])
    assert len(found.radars) == len(short_form(found.radars)) == 3
    for radar, (width, pri, offset, level) in zip(found.radars, drawn, strict=True):
        assert (radar.pulse_width, radar.pri) == pytest.approx((width, pri), rel=0.05)
        assert radar.level_db == pytest.approx(level, abs=1)
        own = found.pulses[(found.pulses["radar"] == radar.number) & ~found.pulses["echo"]]
        # A tenth of the weakest's pulses collide with stronger ones.
        assert len(own) == radar.pulses == pytest.approx(0.04 / pri, rel=0.15)
        assert np.median(own["frequency"]) == pytest.approx(offset, abs=5e4)


def test_echoes_are_clutter_and_no_stagger(rng):
    found = over_noise(rng, rendered(plain(2e-6, 400e-6), delays=[0, 900], gains=[1, 0.3]))
    (radar,) = found.radars
    assert radar.intervals == pytest.approx([400e-6], rel=1e-4)
    assert radar.clutter_db == pytest.approx(20 * np.log10(0.3), abs=1)
    assert radar.clutter_spread == pytest.approx(45e-6, abs=2e-6)
    assert np.count_nonzero(found.pulses["echo"]) == pytest.approx(radar.pulses, abs=2)


def test_a_turning_beam_has_a_dwell_and_a_period_and_its_sidelobes_have_none(rng):
    dwell, period = rng.uniform(3e4, 5e4), rng.uniform(4e5, 5e5)
    beam = {"dwell": dwell, "scan_depth_db": 45}
    samples = rendered(plain(1e-6, 150e-6), 1_300_000, 35, scan_period=period, **beam)
    (radar,) = over_noise(rng, samples).radars
    assert radar.dwell == pytest.approx(dwell / RATE, rel=0.1)
    assert radar.scan_period == pytest.approx(period / RATE, rel=0.01)
    assert radar.level_db == pytest.approx(35, abs=1)
    samples = rendered(plain(1e-6, 150e-6), 600_000, 70, scan_period=1e7, **beam)
    (radar,) = over_noise(rng, samples).radars
    assert math.isnan(radar.dwell)


def test_a_radar_at_the_links_level_is_described_from_the_learnt_pulse(rng):
    waveform = coexist.radar_waveform("etsi-4", width=25e-6, pri=300e-6, burst_gap=0)
    (radar,) = over_noise(rng, rendered(waveform, 1_200_000, 3)).radars
    assert (radar.pulse_width, radar.sweep) == pytest.approx((25e-6, 5e6), rel=0.1)
    assert radar.pri == pytest.approx(300e-6, rel=0.01)


def test_a_clipped_radars_level_is_a_lower_bound(rng):
    samples = rendered(plain(20e-6, 300e-6), level_db=40, freq_offset=1e6) + noise(rng, 400_000)
    clipped = samples.astype(complex).view(float).clip(-30, 30).view(complex)
    found = inspect_radars(clipped, RATE, link="none")
    assert found.radars[0].clipped
    assert "at least" in str(found)
    assert not inspect_radars(samples, RATE, link="none").radars[0].clipped


@pytest.mark.slow
@pytest.mark.parametrize("link", ["wifi", "wifi-agc", "unscrambled", "lte-uplink", "nr"])
def test_a_bursty_link_is_no_radar_and_hides_none(link, rng):
    samples = seeded_link(link, 1, 600_000).samples
    found = inspect_radars(samples, RATE, link="none")
    assert found.radars == ()
    assert "No radar found" in str(found)
    width, pri = rng.uniform(2e-6, 30e-6), rng.uniform(400e-6, 900e-6)
    found = inspect_radars(samples + rendered(plain(width, pri), 600_000, 35), RATE, link="none")
    (radar,) = found.radars
    assert (radar.pulse_width, radar.pri) == pytest.approx((width, pri), rel=0.02)
    assert radar.level_db + found.link_db == pytest.approx(35, abs=1)


def test_a_kind_that_is_too_short_for_the_canceller_is_found_by_its_timing(rng):
    train = [coexist.RadarPulse(0.1e-6), coexist.RadarPulse(20e-6, 60e-6, 1e6, 3e6)]
    waveform = coexist.radar_waveform("fcc-1", pri=5e-4, train=train)
    found = over_noise(rng, rendered(waveform, level_db=16))
    (radar,) = found.radars
    assert [kind.start for kind in radar.kinds] == pytest.approx([0, 60e-6], abs=2e-7)
    assert radar.pulses >= 0.95 * 80
    assert "none" in found.pulses["treatment"]


def test_recorded_loran_has_its_groups_and_mode_s_is_no_radar():
    if not (path := RECORDINGS / "eloran-kiwisdr.wav").is_file():
        pytest.skip(f"the recording {path.name} is not there")
    (radar,) = inspect_radars(path, link="none").radars
    assert (radar.pri, radar.burst_period) == pytest.approx((1e-3, 88.3e-3), rel=0.01)
    assert inspect_radars(RECORDINGS / "mode-s.cu8", 2e6, link="none").radars == ()


def test_each_row_has_its_own_pulses_width_and_level(rng):
    samples = rendered(plain(10e-6, 200e-6), level_db=30, width_jitter=0.04, level_jitter_db=1)
    rows = over_noise(rng, samples).pulses
    rows = rows[~rows["echo"]]
    sent = abs(samples[4000:-4000].reshape(-1, 4000))
    own = rows[(rows["sample"] > 4000) & (rows["sample"] < len(samples) - 4000)]
    heights = sent[:, 1040:1140].mean(axis=1)
    assert own["level_db"] == pytest.approx(20 * np.log10(heights), abs=0.5)
    assert own["width"] * RATE == pytest.approx((sent > heights[:, None] / 2).sum(axis=1), abs=2)
