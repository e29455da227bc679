# SPDX-License-Identifier: GPL-3.0-or-later
"""Presets with a new code in every pulse, against their definitions in time."""

import numpy as np
import pytest
from gnuradio import coexist

# Wide enough to leave the chips as they are. A chip has 40 samples.
FINE = 200e6


def test_each_pulse_has_a_new_binary_code():
    waveform = coexist.radar_waveform("fresh-code", pri=30e-6)
    pulses = coexist.render_radar(waveform, FINE, 20 * 6000).reshape(20, 6000)
    chips = pulses[:, 20:4000:40]
    assert np.allclose(chips**2, 1, atol=0.02)
    assert abs(pulses[:, 4030:-30]).max() < 0.01
    assert abs(chips @ chips.conj().T / 100 - np.eye(20)).max() < 0.4
    assert np.array_equal(coexist.render_radar(waveform, FINE, 99, start=66_000), pulses[11, :99])
    assert not np.allclose(coexist.render_radar(waveform, FINE, 4000, seed=1), pulses[0, :4000])


def test_link_16_is_minimum_shift_keyed():
    waveform = coexist.radar_waveform("link-16", hop_span=0)
    pulses = coexist.render_radar(waveform, FINE, 10 * 2600).reshape(10, 2600)
    assert np.allclose(abs(pulses[:, 40:1281]), 1, atol=0.02)
    assert np.sum(abs(pulses) ** 2, axis=1) / FINE == pytest.approx(6.4e-6, rel=1e-3)
    hertz = np.angle(pulses[:, 70:1280:40] / pulses[:, 50:1280:40]) / (2 * np.pi) * FINE / 20
    assert np.allclose(abs(hertz), 1.25e6, rtol=0.01)
    assert len({tuple(row) for row in hertz > 0}) == 10


def test_link_16_fills_slots_and_hops_with_every_pulse():
    waveform = coexist.radar_waveform("link-16")
    slots = waveform.intervals.reshape(-1, 258)
    assert np.allclose(slots.sum(axis=1), 1 / 128)
    assert np.allclose(slots[:, :-1], 13e-6)
    assert np.array_equal(np.unique(waveform.frequencies), 3e6 * np.arange(-25, 26))
    assert np.mean(np.diff(waveform.frequencies) != 0) > 0.95
    pulses = coexist.render_radar(waveform, FINE, 20 * 2600).reshape(20, 2600)
    hertz = np.angle(np.sum(pulses[:, 1:] * pulses[:, :-1].conj(), axis=1)) / (2 * np.pi) * FINE
    assert np.allclose(hertz, waveform.frequencies[:20], atol=1e6)


def test_the_number_of_chips_can_be_chosen():
    waveform = coexist.radar_waveform("fresh-code", chips=10)
    chips = coexist.render_radar(waveform, FINE, 4000).reshape(10, 400)[:, 20:-20]
    assert np.allclose(chips, chips[:, 200:201], atol=0.02)
    for preset, count in ("fresh-code", 0), ("etsi-4", 10):
        with pytest.raises(ValueError, match="chips must"):
            coexist.radar_waveform(preset, chips=count)
