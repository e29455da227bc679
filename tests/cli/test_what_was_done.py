# SPDX-License-Identifier: GPL-3.0-or-later
"""What clean and decode say about energy, radars and clipping."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._cli import main
from gnuradio.coexist._cli.clean import _warn
from gnuradio.coexist._model.ofdm import modulate
from gnuradio.coexist._offline.clean import Findings

from flowgraphs import noise
from folders import RECORDINGS

pytestmark = pytest.mark.usefixtures("in_folder")


def command(capsys, text):
    capsys.readouterr()
    assert main([*text.split(), "--json"]) == 0
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err


def energy(name):
    return np.sum(abs(np.fromfile(name, np.complex64).astype(complex)) ** 2)


@pytest.mark.parametrize("regular", [False, True])
def test_a_remote_controls_signal_does_not_go_silently(capsys, regular):
    rng = np.random.default_rng(1)
    widths = np.full(200, 120) if regular else rng.choice([120, 360], 200)
    keyed = np.concatenate([np.arange(960 if regular else 480) < width for width in widths])
    samples = keyed * np.exp(0.3j * np.arange(len(keyed))) + 0.02 * noise(rng, len(keyed))
    samples.astype(np.complex64).tofile("a.cf32")
    found, warnings = command(capsys, "clean a.cf32 b.cf32 --rate 250k")
    removed = found["subtracted_share"] + found["blanked_share"]
    assert removed == pytest.approx(1 - energy("b.cf32") / energy("a.cf32"), abs=1e-3)
    assert ("of the energy was removed, and no link" in warnings) == (removed > 0.03)


def remote_control(keying, unit, gap, snr_db):
    """A code of 14 bits, sent again and again over bare noise."""
    rng, count = np.random.default_rng(unit), 200_000
    bits = rng.integers(2, size=14)
    on = np.ravel([[1, bit, bit, 0] for bit in bits]) if keying == "ook" else np.ones(14)
    shifts = 0 * on if keying == "ook" else (bits - 0.5) / unit
    on, shifts = (np.resize(np.pad(x.repeat(unit), (gap, 0)), count) for x in (on, shifts))
    carrier = np.exp(2j * np.pi * np.cumsum(0.07 + shifts))
    return (on * carrier + noise(rng, count) * 10 ** (-snr_db / 20)).astype(np.complex64)


@pytest.mark.parametrize(
    "remote",
    [("ook", 100, 6500, 10), ("ook", 118, 982, 34), ("ook", 47, 244, 38), ("fsk", 70, 5000, 25)],
    ids=str,
)
def test_a_repeated_remote_control_is_no_link_under_a_radar(capsys, remote):
    remote_control(*remote).tofile("a.cf32")
    found, warnings = command(capsys, "clean a.cf32 b.cf32 --rate 250k")
    assert not found["link_found"]
    assert ("was removed, and no link" in warnings) == (energy("b.cf32") < 0.97 * energy("a.cf32"))


@pytest.mark.parametrize(
    ("subtracted", "blanked", "link", "radar", "warned"),
    [
        (0.02, 0.02, True, False, "no radar was"),
        (0.04, 0, False, True, "no link was"),
        (0, 0.04, False, False, "no link and no radar was"),
        (0.01, 0.01, False, False, None),
        (0.9, 0.05, True, True, None),
    ],
)
def test_a_few_percent_go_silently_only_with_both_a_link_and_a_radar(
    recwarn, subtracted, blanked, link, radar, warned
):
    _warn(Findings(1000, 1e6, 1, 1, 0, ("a radar",) * radar, subtracted, blanked, link))
    assert [warned in str(each.message) for each in recwarn] == [True] * bool(warned)


@pytest.mark.parametrize("link", ["packets", "wifi", "endless"])
def test_a_radar_over_a_link_is_no_cause_for_a_warning(capsys, link):
    options = {"packets": "", "wifi": "--link wifi --packets 60", "endless": "--add-to l.cf32"}[
        link
    ]
    carriers = noise(np.random.default_rng(1), 1000, 256)
    modulate(carriers, 64).astype(np.complex64).tofile("l.cf32")
    main(f"simulate a.cf32 --rate 20M --burst-gap 0 {options}".split())
    found, warnings = command(capsys, "clean a.cf32 b.cf32 --rate 20M")
    assert found["subtracted_share"] > 0.5 > 5 * found["blanked_share"]
    removed = found["subtracted_share"] + found["blanked_share"]
    assert removed == pytest.approx(1 - energy("b.cf32") / energy("a.cf32"), abs=1e-3)
    assert (warnings, len(found["radars"]), found["link_found"]) == ("", 1, True)
    found, _ = command(capsys, "clean a.cf32 b.cf32 --rate 20M --no-blank")
    assert found["subtracted_share"] > 0.5
    assert found["blanked_share"] == found["samples_blanked"] == 0


def test_replies_that_carry_data_are_kept_or_warned_of(capsys):
    """Like Mode S: a pulse in one half of each microsecond, from aircraft near and far."""
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=(300, 112))
    chips = np.pad(np.stack([bits, 1 - bits], axis=2).reshape(300, -1), ((0, 0), (100, 0)))
    phases = rng.uniform(-0.3, 0.3, (300, 1)) * np.arange(chips.shape[1])
    replies = chips * np.exp(1j * phases) * 10 ** rng.uniform(0.5, 2, (300, 1))
    (replies.ravel() + noise(rng, replies.size)).astype(np.complex64).tofile("a.cf32")
    _, warnings = command(capsys, "clean a.cf32 b.cf32 --rate 2M")
    assert ("of the energy was removed" in warnings) == (energy("b.cf32") < 0.97 * energy("a.cf32"))


def test_recorded_mode_s_replies_are_no_radar_and_do_not_go_silently(capsys):
    if not (path := RECORDINGS / "mode-s.cu8").is_file():
        pytest.skip(f"the recording {path.name} is not there")
    found, warnings = command(capsys, f"clean {path} b.cf32 --rate 2M")
    assert found["radars"] == []
    removed = found["subtracted_share"] + found["blanked_share"]
    assert removed < 1e-4 or "of the energy was removed" in warnings


@pytest.mark.slow
@pytest.mark.parametrize(("under_db", "kind"), [(2, "cf32"), (2, "ci8"), (10, "ci16")])
def test_clipping_is_named_with_the_gain_to_take_off(capsys, under_db, kind):
    main(
        [
            "simulate",
            "a.cf32",
            "--packets",
            "200",
            "--burst-gap",
            "0",
            "--pri",
            "5e-5",
            "--width",
            "2e-6",
        ]
    )
    values = np.fromfile("a.cf32", np.float32)
    stored, scale = {"cf32": ("f4", 0.3), "ci8": ("i1", 127), "ci16": ("i2", 32767)}[kind]
    values = scale * (values * 10 ** (under_db / 20) / abs(values).max()).clip(-1, 1)
    (values if kind == "cf32" else values.round()).astype(stored).tofile(f"b.{kind}")
    for text in "clean {} c.cf32", "decode {} --link wifi", "decode {}":
        found, warnings = command(capsys, text.format(f"b.{kind}") + " --rate 20M")
        assert warnings.count("samples are clipped") == 1
        assert under_db - 1 < found["clipping_db"] < under_db + 5
    assert found["with_cancelling"]["packets"] >= 180 or under_db > 2


@pytest.mark.parametrize("scale", [1, 3, 20, 1000])
def test_quantised_noise_is_not_clipped(scale):
    values = (scale * noise(np.random.default_rng(scale), 2_000_000)).round()
    assert coexist.cancel_pulses(values).report.clipped == 0


def test_what_the_locale_cannot_spell_is_still_printed(tmp_path):
    grid = {
        "scenes": [{"snr_db": 15}],
        "methods": [{"method": "none", "label": "é"}],
        "trials": 1,
    }
    (tmp_path / "grid.json").write_text(json.dumps(grid))
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    line = [sys.executable, "-m", "gnuradio.coexist", "sweep", "grid.json", "--out", "out"]
    done = subprocess.run(line, env=env, capture_output=True, text=True, check=False)
    assert (done.returncode, "\\xe9" in done.stdout) == (0, True), done.stderr
