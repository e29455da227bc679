# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar at several antennas, by the statistics of its samples."""

import numpy as np
import pytest
from gnuradio import coexist, gr
from gnuradio.coexist._model.multipath import Antennas

from flowgraphs import Sink, noise

RATE, PRI = 20e6, 1000
TICKS = coexist.radar_waveform("fcc-1", width=0.1e-6, pri=PRI / RATE)
VARIED = {"time_jitter": 3, "level_jitter_db": 2, "agility": 0.1, "random_phase": True}


def spectra(waveform, pulses, **options):
    """By antenna, pulse and bin, within the middle half of the band."""
    samples = coexist.render_radar(waveform, RATE, pulses * PRI, start=-300, **options)
    return np.fft.fft(samples.reshape(-1, pulses, PRI))[..., abs(np.fft.fftfreq(PRI)) < 0.25]


def eigenvalues(bins):
    """Of each bin's cross-spectrum, averaged, over the largest."""
    values = np.linalg.eigvalsh(np.einsum("apk,bpk->kab", bins, bins.conj())).mean(axis=0)
    return values[::-1] / values[-1]


def sent(block, antennas, count, cut=10_000_000):
    top = gr.top_block()
    sinks = [Sink(top, block, port, count) for port in range(antennas)]
    top.run(cut)
    return sinks


def test_the_direct_path_has_rank_one_however_the_pulses_vary():
    waveform = coexist.radar_waveform("fresh-code", pri=PRI / RATE)
    beam = {"scan_period": 30 * PRI, "scan_depth_db": 10}
    assert eigenvalues(spectra(waveform, 40, antennas=4, **VARIED, **beam))[1] < 1e-5


def test_an_echo_adds_one_to_the_rank_and_keeps_its_delay_and_level():
    echo = {"delays": [0, 400.3], "gains": [1, 0.5], "dopplers": [0, 1e-4]}
    values = eigenvalues(spectra(TICKS, 40, antennas=4, **echo))
    assert values[1] > 0.01 > 1e-5 > values[2]
    one, two = (coexist.render_radar(TICKS, RATE, PRI, antennas=n, **echo) for n in (1, 2))
    ratios = two[:, 395:410] / one[395:410]
    assert np.allclose(ratios, ratios[:, :1], atol=0.01)
    assert np.allclose(abs(ratios), 1, atol=0.01)


def test_clutter_has_full_rank_and_its_level_at_each_antenna():
    clutter = {"scatterers": 200, "clutter_spread": 400, "clutter_correlation": 0, "clutter_db": 30}
    four = spectra(TICKS, 40, antennas=4, **clutter)
    assert eigenvalues(four)[3] > 0.3
    power = np.mean(abs(spectra(TICKS, 40, **clutter)) ** 2)
    assert np.mean(abs(four) ** 2, axis=(1, 2)) == pytest.approx(power, rel=0.1)


def test_still_clutter_stays_still():
    bins = spectra(TICKS, 3, antennas=2, scatterers=50, clutter_correlation=1)
    assert np.allclose(bins[:, 0], bins[:, 2], atol=1e-4)


@pytest.mark.parametrize("spread", [0.2, 1, 6])
def test_the_paths_are_independent_rayleigh_with_an_exponential_profile(spread):
    taps = np.array([Antennas(2, spread).multipath(seed).taps for seed in range(600)])
    f = np.arange(-48, 48) / 128
    lags = np.arange(taps.shape[-1]) - Antennas(2, spread).multipath(0).lead
    responses = taps @ np.exp(-2j * np.pi * np.outer(lags, f))
    assert np.mean(abs(responses) ** 2) == pytest.approx(1, abs=0.08)
    assert np.mean(abs(responses) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.02)
    assert abs(np.mean(responses[:, 0] * responses[:, 1].conj())) < 0.1
    # The Fourier transform of an exponential profile.
    for step in 3, 20, 60:
        found = np.mean(responses[..., step:] * responses[..., :-step].conj())
        assert abs(found - 1 / (1 + 2j * np.pi * spread * step / 128)) < 0.08


@pytest.mark.parametrize("rate", [10e6, 40e6])
def test_the_usual_delay_spread_measures_50_ns_at_any_rate(rate):
    pulse = coexist.recorded_waveform(np.exp(-(np.linspace(-4, 4, 17) ** 2)), rate, 1.0)

    def variance(power):
        mean = np.average(np.arange(100), weights=power)
        return np.average((np.arange(100) - mean) ** 2, weights=power)

    block = {"preset": pulse, "samp_rate": rate, "delays": 20, "pulse_power_db": 0}
    alone = abs(coexist.render_radar(pulse, rate, 100, delays=20)) ** 2
    rows = [
        coexist.render_radar(pulse, rate, 100, delays=20, antennas=4, seed=n) for n in range(25)
    ]
    spread = (variance(np.mean(np.abs(rows) ** 2, axis=(0, 1))) - variance(alone)) ** 0.5
    assert spread / rate == pytest.approx(50e-9, rel=0.2)
    sinks = sent(coexist.radar_clutter_source(antennas=4, **block), 4, 100)
    assert np.array_equal([sink.data for sink in sinks], rows[0])


def test_no_spread_is_one_path_of_a_random_phase():
    one = coexist.render_radar("etsi-4", RATE, 300, start=20)
    ratios = coexist.render_radar("etsi-4", RATE, 300, start=20, antennas=3, delay_spread=0) / one
    assert np.allclose(ratios, ratios[:, :1] / abs(ratios[:, :1]), atol=1e-5)
    assert len(set(ratios[:, 0].round(2))) == 3


def test_an_antenna_does_not_depend_on_the_others_or_on_the_span():
    options = {"delay_spread": 2, "delays": [0, 70], "scatterers": 3, "seed": 5}
    three = coexist.render_radar("etsi-4", RATE, 70_000, antennas=3, **options)
    assert (three.shape, three.dtype) == ((3, 70_000), np.complex64)
    one = coexist.render_radar("etsi-4", RATE, 9000, start=61_000, **options)
    assert np.array_equal(one, three[0, 61_000:])


def test_a_stream_is_convolved_whatever_its_cuts(rng):
    samples, multipath = noise(rng, 500), Antennas(2, 3).multipath(1)
    whole = [np.convolve(samples, taps)[multipath.lead :][:500] for taps in multipath.taps]
    for cuts in [], [1, 2, 9, 9, 300, 499]:
        assert np.allclose(np.hstack(list(multipath.streamed(np.split(samples, cuts)))), whole)


def test_the_block_tags_every_port_and_does_not_depend_on_the_cuts():
    options = {"drops": [(3000, 77)], "time_tags": True, "samp_rate": RATE, "scatterers": 5}
    whole, cut = (
        sent(coexist.radar_clutter_source(411.3, antennas=3, **options), 3, 9000, cut)
        for cut in (10_000_000, 37)
    )
    for sink, other in zip(whole, cut, strict=True):
        assert np.array_equal(sink.data, other.data)
        assert sink.tags == [(at, key) for at in (0, 3000) for key in ("rx_time", "rx_rate")]
        assert sink.tag_values == whole[0].tag_values
    assert not np.allclose(whole[0].data, whole[1].data)


def test_a_setter_keeps_the_multipath():
    changed = coexist.radar_clutter_source(antennas=2)
    changed.set_level_db(20)
    loud, quiet = sent(changed, 2, 600), sent(coexist.radar_clutter_source(antennas=2), 2, 600)
    assert np.allclose(loud[1].data, 10 * quiet[1].data, atol=1e-3)


@pytest.mark.parametrize(
    "bad", [{"antennas": 0}, {"antennas": 5}, {"antennas": 2.0}, {"delay_spread": np.nan}], ids=str
)
def test_a_bad_value_is_named(bad):
    with pytest.raises((TypeError, ValueError), match=f"{next(iter(bad))} must"):
        coexist.render_radar("fcc-1", RATE, 10, **bad)
