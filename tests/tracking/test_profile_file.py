# SPDX-License-Identifier: GPL-3.0-or-later
"""The file of a profile keeps all, opens in every release, and is safe to open."""

import json
import pickle

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.imperfect_radars import ImperfectRadar

from folders import ROOT
from scenes.profiles import heard, learnt, next_day_db

# Version 1, as it was released. It was learnt from this radar.
RELEASED = ROOT / "tests" / "data" / "profile_v1.json"
RADAR = ImperfectRadar(6e-6, 0.5e-3, 25, sweep=4e6, offset=1e6)


def changed(tmp_path, top=None, **pulse):
    fields = json.loads(RELEASED.read_text())
    fields["pulses"][0] |= pulse
    path = tmp_path / "profile.json"
    path.write_text(json.dumps(fields | (top or {})))
    return path


def test_version_1_opens_whole(rng, tmp_path):
    profile = coexist.load_profile(RELEASED)
    assert (len(profile), profile.samp_rate) == (1, 20e6)
    assert next_day_db(rng, RADAR, profile, retuned=-1e6) <= -10
    profile.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(RELEASED.read_text())


def test_a_saved_profile_cancels_bit_for_bit_as_the_original(rng, tmp_path):
    profile, samples = learnt(rng, RADAR, pulses=20), heard(rng, RADAR, 3e-3).samples
    profile.save(tmp_path / "p.json")
    sources = (
        profile,
        tmp_path / "p.json",
        str(tmp_path / "p.json"),
        pickle.loads(pickle.dumps(profile)),
    )
    first, *others = (coexist.cancel_pulses(samples, profile=each).samples for each in sources)
    assert all(np.array_equal(first, other) for other in others)
    assert not np.array_equal(first, coexist.cancel_pulses(samples).samples)
    assert [path.name for path in tmp_path.iterdir()] == ["p.json"]


@pytest.mark.parametrize("link", [0, 1e-9, 1e-4])
def test_what_is_learnt_with_next_to_no_link_can_be_loaded(rng, tmp_path, link):
    scene, canceller = heard(rng, RADAR, 50e-3), coexist.PulseCanceller(20e6)
    canceller.process(scene.radar + link * scene.link)
    canceller.profile().save(tmp_path / "p.json")
    assert len(coexist.load_profile(tmp_path / "p.json")) == len(canceller.profile()) >= 1


def test_an_empty_profile_with_no_rate(tmp_path):
    coexist.PulseCanceller().profile().save(tmp_path / "p.json")
    profile = coexist.load_profile(tmp_path / "p.json")
    assert (len(profile), profile.samp_rate, repr(profile)) == (
        0,
        None,
        "<RadarProfile: no pulses>",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_indent_it_and_add_keys(tmp_path, encoding):
    fields = json.loads(RELEASED.read_text()) | {"site": "Flughafen Zürich"}
    text = json.dumps(fields, indent=2, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "p.json").write_bytes(text.encode(encoding))
    assert repr(coexist.load_profile(tmp_path / "p.json")) == repr(coexist.load_profile(RELEASED))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not JSON"),
        (RELEASED.read_bytes()[:2000], "cut short"),
        (pickle.dumps(print), "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b'{"global": {}}', "not a radar profile"),
        (b"[1]", "not a radar profile"),
    ],
    ids=range(6),
)
def test_another_file_is_refused(tmp_path, data, cause):
    (tmp_path / "p.json").write_bytes(data)
    with pytest.raises(ValueError, match=f"cannot read the profile .*p.json: .*{cause}"):
        coexist.load_profile(tmp_path / "p.json")


@pytest.mark.parametrize(
    ("top", "pulse", "cause"),
    [
        ({"version": 2}, {}, "of version 2; upgrade"),
        ({"version": "1"}, {}, "version must be an integer"),
        ({"sample_rate": 0}, {}, "sample_rate must be above 0"),
        ({"sample_rate": 10**400}, {}, "too large"),
        ({"pulses": [{}] * 33}, {}, "at most 32"),
        ({"pulses": [7]}, {}, "in pulse 1, misfit is missing"),
        ({}, {"real": [1.0]}, "real must hold"),
        ({}, {"imag": None}, "imag must be"),
        ({}, {"misfit": [float("nan")] * 99}, "misfit must be finite"),
        ({}, {"misfit": [0] * 20_000}, "length of misfit"),
        ({}, {"core": [0, 5]}, "core's start"),
        ({}, {"core": [9, 9]}, "core's end"),
        ({}, {"core": 3}, "two integers"),
        ({}, {"variance": 0}, "variance must be"),
        ({}, {"agile": "no"}, "agile must be"),
    ],
)
def test_a_faulty_field_is_named(tmp_path, top, pulse, cause):
    with pytest.raises(ValueError, match=cause):
        coexist.load_profile(changed(tmp_path, top, **pulse))


def test_any_values_that_are_accepted_are_safe_to_use(rng, tmp_path):
    scene = heard(rng, RADAR, 2e-3)
    for _ in range(40):
        length = int(2 ** rng.uniform(4, 11))
        values = rng.normal(size=(2, 2 * length)) * (rng.random(2 * length) < rng.random() ** 4)
        values[0, rng.integers(2 * length)] = 1
        values *= 10 ** rng.uniform(-1, 1) / np.linalg.norm(values)
        core = sorted(
            rng.choice([1, 2, length // 2, length - 1, length], 2, replace=False).tolist()
        )
        path = changed(
            tmp_path,
            real=values[0].tolist(),
            imag=values[1].tolist(),
            core=core,
            variance=10 ** rng.uniform(-15, 3),
            misfit=(rng.normal(size=length) * 10 ** rng.uniform(-9, 5)).tolist(),
            agile=bool(rng.integers(2)),
        )
        rate = 20e6 * rng.choice([1, 0.002, 0.3, 3])
        cleaned = coexist.cancel_pulses(scene.samples, rate, profile=path).samples
        assert scene.error_db(cleaned) < 3
