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
from gnuradio.coexist._model.ofdm import modulate

from flowgraphs import noise
from folders import RECORDINGS


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
    assert ("of the energy was removed, and no link" in warnings) == (removed > 0.5)
    assert removed > 0.5 or not regular


@pytest.mark.parametrize("link", ["packets", "wifi", "endless"])
def test_a_radar_over_a_link_is_no_cause_for_a_warning(capsys, link):
    options = {"packets": "", "wifi": "--link wifi --packets 60", "endless": "--add-to l.cf32"}[
        link
    ]
    carriers = noise(np.random.default_rng(1), 1000, 256)
    modulate(carriers, 64).astype(np.complex64).tofile("l.cf32")
    main(f"simulate a.cf32 --rate 20M --burst-gap 0 {options}".split())
    found, warnings = command(capsys, "clean a.cf32 b.cf32 --rate 20M")
    assert found["subtracted_share"] > 0.5 > 5 * found["blanked_share"] > 0
    assert (warnings, len(found["radars"]), found["link_found"]) == ("", 1, True)
    found, _ = command(capsys, "clean a.cf32 b.cf32 --rate 20M --no-blank")
    assert found["subtracted_share"] > 0.5
    assert found["blanked_share"] == found["samples_blanked"] == 0


def test_no_radar_is_claimed_among_mode_s_replies(capsys):
    if not (path := RECORDINGS / "mode-s.cu8").is_file():
        pytest.skip(f"the recording {path.name} is not there")
    assert command(capsys, f"clean {path} b.cf32 --rate 2M")[0]["radars"] == []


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
