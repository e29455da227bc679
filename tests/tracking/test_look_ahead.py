# SPDX-License-Identifier: GPL-3.0-or-later
"""PulseCanceller with less than its full look-ahead."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.arrays import complex_normal
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES, TARGETS_DB, over_blanking_db


def scene(rng, name="steady", seconds=0.02):
    radar = replace(IMPERFECT_SCENES[name], seconds=seconds).samples(rng)
    return complex_normal(rng, len(radar)).astype(np.complex64), radar.astype(np.complex64)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["steady", "agile", "magnetron", "long", "dme"])
def test_the_shortest_still_meets_the_targets(rng, name):
    link, radar = scene(rng, name, IMPERFECT_SCENES[name].seconds)
    out = coexist.cancel_pulses(link + radar, look_ahead=256)
    assert over_blanking_db(link, radar, out.samples) <= TARGETS_DB[name]


@pytest.mark.parametrize("look_ahead", [256, 300, 1000, 16383])
def test_it_holds_no_more_and_ignores_the_batches(rng, look_ahead):
    received = np.add(*scene(rng))
    received[[5, 200_000]] = np.nan
    whole = coexist.cancel_pulses(received, look_ahead=look_ahead)
    canceller, parts = coexist.PulseCanceller(look_ahead=look_ahead), []
    for batch in np.split(received, np.sort(rng.integers(len(received), size=200))):
        parts.append(canceller.process(batch))
        assert canceller.held() <= look_ahead
    parts.append(canceller.flush())
    assert np.array_equal(np.concatenate([part.samples for part in parts]), whole.samples)
    assert np.array_equal(np.concatenate([part.subtracted for part in parts]), whole.subtracted)

    changed = np.zeros(len(received), bool)
    for begin, end in *whole.subtracted, *whole.blanked:
        changed[begin:end] = True
    assert np.isfinite(whole.samples).all()
    assert np.array_equal(whole.samples[~changed], received[~changed])
    assert changed.mean() < 0.4


@pytest.mark.parametrize("has_radar", [False, True])
def test_a_louder_station_is_spared(rng, has_radar):
    link, radar = scene(rng)
    packets = (np.arange(len(link)) > 300_000) & (np.arange(len(link)) % 3000 < 1000)
    link[packets] *= 10
    out = coexist.cancel_pulses(link + radar * has_radar, look_ahead=256).samples
    error = np.mean(abs(out - link)[packets] ** 2)
    assert error <= 0.5 * has_radar


def test_a_gap_keeps_the_lock(rng):
    link, radar = scene(rng)
    canceller = coexist.PulseCanceller(look_ahead=256)
    canceller.process((link + radar)[:300_001])
    canceller.skip(999)
    after = canceller.process((link + radar)[301_000:]).samples
    assert np.mean(abs(after - link[301_000:][: len(after)]) ** 2) < 0.01


@pytest.mark.parametrize("look_ahead", [255, 16385, 1000.5, None])
def test_a_wrong_one_is_named(look_ahead):
    with pytest.raises((TypeError, ValueError), match="look_ahead"):
        coexist.PulseCanceller(look_ahead=look_ahead)
