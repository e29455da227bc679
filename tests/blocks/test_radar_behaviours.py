# SPDX-License-Identifier: GPL-3.0-or-later
"""How radar_clutter_source changes with time."""

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.codes import make_code

from flowgraphs import CUTS, run

# No energy at the band's edge, where interpolators differ.
CODE = np.array([1, 3, 3, 1]) / 20**0.5
EVERYTHING = {
    "pri": [97.3, 120, 151.1],
    "delays": [1.5, 30],
    "dopplers": 1e-4,
    "drifts": [0, 1e-4],
    "starts": [-np.inf, 3000],
    "stops": [np.inf, 15_000],
    "fades": 1000,
    "scan_period": 9000,
    "random_phase": True,
    "code_changes": [(5000, "random"), (9000, [1, 2])],
    "drops": [(700, 11), (12_000, 2000)],
}


def send(count, cut=CUTS[-1], **settings):
    return run(coexist.radar_clutter_source(**settings), count=count, cut=cut).data


def peaks(pulses, **settings):
    """The gain of each pulse, a row of 100 samples each, of a radar with a code of one sample."""
    return send(100 * pulses, pri=100, code=[1], level_db=-20, **settings).reshape(-1, 100)


def sincs(count, times):
    lags = np.arange(count) - np.arange(4)[:, None]
    return sum(CODE @ np.sinc(lags - time) for time in times)


def test_a_staggered_pri_repeats_its_cycle_at_the_given_level():
    intervals = [300.25, 411.37, 188.38]
    times = np.cumsum(intervals * 12) - 1800
    got = send(8000, pri=intervals, code=CODE)
    np.testing.assert_allclose(got, 300**0.5 * sincs(8000, times), atol=2e-3)


def test_an_echo_drifts():
    sent = np.arange(-3, 24) * 400
    got = send(8000, pri=400, code=CODE, delays=[7.2], drifts=-1e-3)
    np.testing.assert_allclose(got, 20 * sincs(8000, sent + 7.2 - 1e-3 * sent), atol=2e-3)


def test_the_radar_starts_and_stops_with_whole_pulses_and_their_echoes():
    got = peaks(200, delays=[0, 130], starts=500, stops=1000)
    assert np.flatnonzero(abs(got) > 0.1).tolist() == sorted(
        sent + delay for sent in range(500, 1000, 100) for delay in (0, 130)
    )
    assert not got[100:].any()


def test_an_echo_appears_and_fades_while_another_stays():
    life = {"starts": [-np.inf, 1000], "stops": [np.inf, 3000], "fades": 400}
    got = peaks(40, delays=[0, 30], **life) * 2**0.5
    rise = [0, 0.146, 0.5, 0.854]
    np.testing.assert_allclose(got[:, 0], 1, atol=5e-3)
    expected = [0] * 10 + rise + [1] * 13 + rise[::-1] + [0] * 9
    np.testing.assert_allclose(got[:, 30], expected, atol=5e-3)


def test_the_beam_sweeps_past():
    level = 20 * np.log10(abs(peaks(200, scan_period=10_000, scan_depth_db=24)[:, 0]))
    np.testing.assert_allclose(level[::25], [-24, -12, 0, -12] * 2, atol=0.05)


def test_random_phases_are_uniform_independent_and_shared_by_the_echoes():
    got = peaks(2000, delays=[0, 230], gains=[1, 1j], random_phase=True) * 2**0.5
    direct = got[:, 0]
    np.testing.assert_allclose(got[2:, 30], 1j * direct[:-2], atol=0.03)
    np.testing.assert_allclose(abs(direct), 1, atol=0.02)
    for harmonic in direct, direct**2:
        assert max(abs(np.fft.fft(harmonic)) ** 2) < 15 * len(direct)
    assert abs(np.vdot(direct, peaks(2000, random_phase=True, seed=1)[:, 0])) < 200


def test_the_code_changes_from_the_pulse_at_its_sample():
    changes = [(3000, "barker"), (4001, "random"), (6000, "random")]
    got = send(7000, pri=1000, code_len=7, code_changes=changes, level_db=-30).reshape(7, -1)[:, :7]
    np.testing.assert_allclose(got[3], make_code("barker", 7, 0) / 7**0.5, atol=2e-3)
    alike = abs(got.conj() @ got.T) > 0.95
    assert alike.argmax(axis=0).tolist() == [0, 0, 0, 3, 3, 5, 6]


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("tagged", [False, True])
def test_drops_leave_samples_out_and_tags_say_how_many(cut, tagged):
    drops = [(100, 7), (101, 2400)]
    block = coexist.radar_clutter_source(drops=drops, samp_rate=1000, time_tags=tagged)
    sink = run(block, count=500, cut=cut)
    np.testing.assert_array_equal(sink.data, send(2907)[np.r_[:100, 107, 2508:2907]])
    keys = ("rx_time", "rx_rate") * tagged
    assert sink.tags == [(item, key) for item in (0, 100, 101) for key in keys]
    assert sink.tag_values == [(0, 0.0), 1000, (0, 0.107), 1000, (2, 0.508), 1000] * tagged


def test_cuts_do_not_change_a_bit():
    np.testing.assert_array_equal(send(20_000, 7, **EVERYTHING), send(20_000, **EVERYTHING))


@pytest.mark.parametrize("far", [2**33, 2**50])
def test_every_behaviour_is_exact_far_past_32_bits(far):
    def samples(origin):
        # Timing, drift, Doppler and beam all repeat after a power of two.
        return send(
            9000,
            pri=[100.25, 155.75],
            delays=[5.3, 40],
            dopplers=2**-12,
            scan_period=4096,
            starts=[-np.inf, origin + 2000],
            fades=1000,
            code_changes=[(origin + 5000, "chirp")],
            drops=[(0, origin)],
        )

    np.testing.assert_allclose(samples(far), samples(2**16), atol=1e-4)


def test_random_phases_do_not_wrap_at_32_bits():
    near, far = (peaks(100, random_phase=True, drops=[(0, 100 * k)]) for k in (1, 2**32 + 1))
    assert abs(np.vdot(near[:, 0], far[:, 0])) < 40


def test_setters_give_what_the_constructor_gives():
    block = coexist.radar_clutter_source()
    life = {"drifts": 1e-4, "starts": 300, "stops": 1500, "fades": 200}
    block.set_pri([90, 110])
    block.set_echoes([3], **life)
    block.set_scan(1000, 10)
    block.set_random_phase(True)
    others = {"scan_period": 1000, "scan_depth_db": 10, "random_phase": True}
    expected = send(2000, pri=[90, 110], delays=[3], **life, **others)
    np.testing.assert_array_equal(run(block, count=2000).data, expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"starts": 5, "stops": 5}, "stops must be after starts"),
        ({"starts": np.inf}, "starts must be finite"),
        ({"stops": np.nan}, "stops must be finite"),
        ({"pri": []}, "pri must hold one or more"),
        ({"drops": (5, 1)}, r"drops must be \(sample, count\) pairs"),
        ({"drops": [(5, 1), (5, 1)]}, "at rising samples"),
        ({"code_changes": [(5, "gold")]}, "code must be one of"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        coexist.radar_clutter_source(**settings)
