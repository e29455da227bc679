# SPDX-License-Identifier: GPL-3.0-or-later
"""The survey of a stream: its cuts, its gaps, its memory and events of any sort."""

import pickle
import tracemalloc

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._inspection import Survey, json_fields, survey
from gnuradio.coexist._inspection.descriptors import WORD
from gnuradio.coexist._inspection.link_level import steady_lead
from gnuradio.coexist._native import core
from gnuradio.coexist._offline.inspect import inspect_radars

from flowgraphs import noise

RATE, PRI = 20e6, 4000
REPORT = coexist.RadarReport("clear", 0, 1.0, 0, RATE, ())


def train(rng, length, level_db=25, width=5e-6, pri=PRI):
    waveform = coexist.radar_waveform("fcc-1", width=width, pri=pri / RATE)
    radar = coexist.render_radar(waveform, RATE, length, pulse_power_db=level_db, start=-pri // 2)
    return (radar + noise(rng, length)).astype(np.complex64)


def surveyed(pieces):
    """Each piece is samples, or the length of a gap."""
    pulses, canceller = [], coexist.PulseCanceller(RATE)
    taker = Survey(RATE, pulses.append)
    for piece in [*pieces, None]:
        if isinstance(piece, np.ndarray):
            taker.take(piece)
            result = canceller.process(piece)
        else:
            result = canceller.skip(piece)
        taker.add(result.events, result.start + len(result.samples), result.report)
        if not isinstance(piece, np.ndarray):
            taker.gap(piece)
    return taker.finish(), pulses


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(survey, "_STRETCH", 1 << 16)
    monkeypatch.setattr(survey, "_BATCH", 32)


@pytest.mark.usefixtures("small_batches")
def test_each_pulse_comes_once_and_in_order_however_the_stream_is_cut(rng):
    samples = train(rng, 600_000)
    (radar,), pulses = surveyed(np.split(samples, np.sort(rng.integers(0, len(samples), 200))))
    assert [pulse.sample for pulse in pulses] == pytest.approx(range(PRI // 2, 600_000, PRI), abs=1)
    assert radar.pulses == len(pulses)
    assert {pulse.radar for pulse in pulses} == {1}


@pytest.mark.usefixtures("small_batches")
def test_a_stronger_radar_that_comes_later_is_the_first_in_the_pulses_too(rng):
    radars, pulses = surveyed(
        np.split(np.append(train(rng, 400_000), train(rng, 400_000, 35, 2e-5, 5000)), 20)
    )
    assert [radar.pri * RATE for radar in radars] == pytest.approx([5000, PRI], rel=1e-3)
    assert {pulse.radar for pulse in pulses if pulse.sample < 350_000} == {2}
    assert {pulse.radar for pulse in pulses if pulse.sample > 450_000} == {1}


def test_a_gap_of_known_length_counts_in_a_pulses_time_but_not_in_its_sample(rng):
    samples = train(rng, 400_000)
    (radar,), pulses = surveyed(
        [samples[:100_500], 51_000, samples[151_500:300_000], None, samples[300_700:]]
    )
    assert radar.intervals == pytest.approx([PRI / RATE], rel=1e-4)
    later = next(pulse for pulse in pulses if pulse.sample > 100_500)
    assert (later.sample, later.time * RATE) == pytest.approx((103_000, 154_000), abs=1)


def events_at(begins, lengths, gains):
    events = np.zeros(len(begins), core.event_type())
    events["begin"], events["end"], events["gain"] = begins, begins + lengths, gains
    events["time"], events["treatment"] = begins, 2
    return events


@pytest.mark.usefixtures("small_batches")
def test_memory_does_not_grow_with_the_stream(rng, monkeypatch):
    monkeypatch.setattr("gnuradio.coexist._inspection.scan._KEPT", 16)
    block, taker, held = train(rng, 16 * PRI), Survey(RATE), []
    tracemalloc.start()
    for start in range(0, 80 * len(block), len(block)):
        taker.take(block.copy())
        begins = start + np.arange(PRI // 2, len(block), PRI)
        taker.add(events_at(begins, 100, 180), start + len(block), REPORT)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held[40:]) < 1.05 * max(held[:40])
    (radar,) = taker.finish()
    assert radar.pulses == 80 * 16


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_any_jumble_of_pulses_gives_a_sound_table(seed):
    rng, length = np.random.default_rng(seed), 60_000
    samples, parts = noise(rng, length).astype(np.complex64), []
    for _ in range(rng.integers(1, 5)):
        width, pri = int(10 ** rng.uniform(0, 2.7)), 10 ** rng.uniform(2.3, 4.3)
        begins = np.arange(0, length, pri) + pri * rng.choice([0, 0.1, 1]) * rng.random(
            int(length / pri) + 1
        )
        begins = begins[begins < length].astype(int)
        sizes = 10 ** (rng.uniform(0, 2) + rng.choice([0, 1]) * rng.random(len(begins)))
        pulse = np.exp(
            2j
            * np.pi
            * (rng.random() + rng.choice([0, 0.2]) * np.arange(width) / width)
            * np.arange(width)
        )
        for begin, size in zip(begins, sizes, strict=True):
            samples[begin : begin + width] += size * pulse[: length - begin]
        parts.append(events_at(begins, np.minimum(width, length - begins), sizes * width**0.5))
    samples[rng.integers(0, length, 3)] = np.nan, np.inf, 1e38
    pulses = []
    taker = Survey(RATE, pulses.append)
    taker.take(samples)
    taker.add(np.sort(np.concatenate(parts), order="begin"), length, REPORT)
    radars = taker.finish()
    table = np.array([pulse[:-1] for pulse in pulses], float)
    assert np.isfinite(table).all()
    assert (np.diff(table[:, 1]) >= 0).all()
    for radar in radars:
        assert json_fields(radar)["level_db"] is not None
        assert radar.pulses == sum(p.radar == radar.number and not p.echo for p in pulses)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "samples", [np.zeros(50_000), np.full(50_000, np.nan), np.ones(1)], ids=len
)
def test_samples_with_nothing_in_them_have_no_radar(samples):
    found = inspect_radars(samples, RATE)
    assert (found.radars, len(found.pulses), found.frames) == ((), 0, None)
    assert found.as_dict()["samples"] == len(samples)


def test_one_pulse_is_listed_but_is_no_radar(rng):
    found = inspect_radars(train(rng, 200_000, pri=300_000), RATE, link="none")
    assert found.radars == ()
    assert found.pulses[["sample", "radar"]].tolist() == [(pytest.approx(150_000, abs=1), 0)]


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((np.ones(9),), {}, "samp_rate must be given"),
        ((np.ones(9), -1), {}, "samp_rate"),
        (([], RATE), {}, "empty"),
        ((np.ones((3, 3)), RATE), {}, "one row"),
        ((np.ones(9), RATE), {"link": "lte"}, "link"),
        (("absent.cf32", RATE), {}, "absent.cf32"),
    ],
)
def test_bad_arguments_are_named(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        inspect_radars(*arguments, **options)


def test_an_array_a_path_and_a_recording_give_the_same_and_it_can_be_pickled(rng, tmp_path):
    samples, path = train(rng, 100_000), tmp_path / "a.cf32"
    samples.tofile(path)
    found = inspect_radars(samples, RATE, link="none")
    with coexist.open_recording(path, rate=RATE) as recording:
        assert inspect_radars(recording, link="none").radars[0].pri == found.radars[0].pri
        with pytest.raises(ValueError, match="recording's"):
            inspect_radars(recording, 1e6)
    assert str(inspect_radars(path, RATE, link="none")) == str(pickle.loads(pickle.dumps(found)))


def test_the_power_ahead_of_pulses_bounds_the_link_only_if_it_has_one_level(rng):
    words = np.zeros(200, WORD)
    words["lead"] = rng.choice([0.001, 3, 3, 3], 200) * rng.uniform(0.9, 1.1, 200)
    words["lead"][:10] = 100
    assert steady_lead(words) == pytest.approx(3, rel=0.05)
    words["lead"] = 10 ** rng.uniform(0, 3, 200)
    assert steady_lead(words) == np.inf
