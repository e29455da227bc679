# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's folder survives what stops the sweep, and never mixes settings."""

import csv
import dataclasses
import json
import re
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from gnuradio import coexist
from gnuradio.coexist._methods import SETTINGS

from folders import ROOT
from sweeps import COMMAND, grid, held_grid, is_running, lines, timeless, wait_until

# Written by the first release. Never write them again: every later one has to open them.
VERSION_1 = ROOT / "tests" / "data" / "sweep_v1"
VERSION_1_METHODS = VERSION_1.with_name("sweep_v1_methods")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return folder, coexist.sweep(grid(), folder, workers=1)


@pytest.fixture
def folder(whole, tmp_path):
    return Path(shutil.copytree(whole[0], tmp_path / "copy"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_sweep_leaves_no_worker_and_resumes(how, tmp_path):
    path, out, calls = held_grid(tmp_path, 12), tmp_path / "out", tmp_path / "calls"
    with subprocess.Popen(
        [*COMMAND, path, "-o", out, "--workers=2"],
        # A shell starts a background job with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    ) as process:
        try:
            wait_until(lambda: len(lines(calls)) == 8 and len(lines(out / "trials.jsonl")) == 6)
            with pytest.raises(RuntimeError, match="another sweep is running"):
                coexist.sweep(path, out)
        finally:
            process.send_signal(how)
    wait_until(lambda: not any(map(is_running, lines(calls))))
    saved = lines(out / "trials.jsonl")
    (tmp_path / "hold").unlink()
    seen = []
    results = coexist.sweep(path, out, workers=1, progress=lambda *counts: seen.append(counts))
    assert seen == [(done, 12) for done in range(6, 13)]
    assert len(lines(calls)) == 8 + 6
    assert lines(out / "trials.jsonl")[:6] == saved
    assert [trial.trial for trial in results.trials] == list(range(12))
    assert coexist.load_sweep(out) == results


@pytest.mark.parametrize(("cut", "tail", "kept"), [(1, b"", 4), (30, b"", 3), (30, bytes(99), 3)])
def test_a_torn_last_write_is_mended(cut, tail, kept, folder, whole):
    path = folder / "trials.jsonl"
    path.write_bytes(path.read_bytes()[:-cut] + tail)
    assert len(coexist.load_sweep(folder).trials) == kept
    assert timeless(coexist.sweep(grid(), folder)) == timeless(whole[1])
    assert [json.loads(line)["trial"] for line in lines(path)] == [0, 1, 2, 3]


def test_a_full_disk_is_reported_and_loses_nothing(tmp_path, whole):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1100, 1100))

    (tmp_path / "grid.json").write_text(json.dumps(grid()))
    # No bytecode is written, since it would be cut short too.
    done = subprocess.run(
        ["env", "PYTHONDONTWRITEBYTECODE=1", *COMMAND, "grid.json", "--workers=1"],
        cwd=tmp_path,
        preexec_fn=limit,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1
    assert "cannot write grid.sweep/trials.jsonl: File too large" in done.stderr
    saved = coexist.load_sweep(tmp_path / "grid.sweep").trials
    results = coexist.sweep(grid(), tmp_path / "grid.sweep", workers=1)
    assert results.trials[:2] == saved
    assert timeless(results) == timeless(whole[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "seed was 3 and is now 4"),
        ({"scenes": [{}]}, "scenes no longer holds the cold scene with snr_db=15.0"),
        ({"methods": ["altmin"]}, "methods no longer holds 'none'"),
        ({"methods": [{"method": "altmin", "label": "none"}]}, "method was 'none' and is now"),
        ({"methods": [{"method": "none", "code_len": 5}]}, "code_len was None and is now 5"),
    ],
)
def test_other_settings_are_refused(change, message, folder):
    before = contents(folder)
    with pytest.raises(ValueError, match=re.escape(message)):
        coexist.sweep(grid(**change), folder)
    assert contents(folder) == before


def test_another_release_is_refused(folder, monkeypatch):
    monkeypatch.setattr(coexist, "__version__", "99.0")
    with pytest.raises(ValueError, match=r"release was .* and is now '99\.0'"):
        coexist.sweep(grid(), folder)


def test_a_changed_default_is_refused(folder, monkeypatch):
    added = dataclasses.make_dataclass("Settings", [("rounds", int, 3)], frozen=True)
    monkeypatch.setitem(SETTINGS, "none", added)
    with pytest.raises(ValueError, match=r"settings\.rounds was None and is now 3"):
        coexist.sweep(grid(), folder)


def test_changed_code_is_refused_until_its_trials_are_discarded(folder, whole, tmp_path):
    own, neighbour = tmp_path / "own.py", tmp_path / "own_sign.py"
    own.write_text("from own_sign import SIGN\ndef f(r, h): return SIGN * r / h\n")
    neighbour.write_text("SIGN = -1\n")
    given = grid(methods=["none", f"{own}:f"])
    before = coexist.sweep(given, folder, workers=1)
    neighbour.write_text("SIGN = 1\n")
    with pytest.raises(ValueError, match="the code of 'f' has changed"):
        coexist.sweep(given, folder)
    after = coexist.sweep(given, folder, workers=1, discard=["f"])
    assert after.select("none") == list(whole[1].trials)
    errors = [[trial.errors for trial in each.select("f")] for each in (before, after)]
    assert errors[0] != errors[1] == [trial.errors for trial in whole[1].trials]


def test_trials_can_be_added_and_left_out(folder, whole):
    assert coexist.sweep(grid(trials=2), folder).trials == whole[1].trials[:2]
    more = coexist.sweep(grid(trials=5), folder)
    assert (more.trials[:4], len(more.trials)) == (whole[1].trials, 5)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("trials.jsonl", '"trial": 1,', '"trial": 1', "line 2: not JSON"),
        ("trials.jsonl", '"trial": 1,', "", "line 2: 'trial' is missing"),
        ("trials.jsonl", '"trial": 3,', '"trial": "3",', "line 4: trial must"),
        ("sweep.json", '"seed": 3', '"seed": 4', "line 1: it was made with other settings"),
        ("sweep.json", '"format_version": 1', '"format_version": 2', "format_version 2"),
    ],
)
def test_damage_is_named_and_left_alone(name, old, new, message, folder):
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    before = contents(folder)
    with pytest.raises(ValueError, match=message):
        coexist.sweep(grid(), folder)
    assert contents(folder) == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_again_by_an_editor_still_resume(encoding, folder, whole):
    for path in (folder / "sweep.json", folder / "trials.jsonl"):
        text = re.sub(r"\.0(?=,)", "", path.read_text()).replace("\n", "\r\n\r\n")
        path.write_bytes(text.encode(encoding))
    coexist.sweep(grid(trials=5), folder)
    assert coexist.load_sweep(folder).trials[:4] == whole[1].trials


def test_format_version_1_opens():
    results = coexist.load_sweep(VERSION_1)
    assert (results.seed, results.planned, len(results.trials)) == (7, 12, 12)
    first = json.loads(lines(VERSION_1 / "trials.jsonl")[1])
    trial = results.select("altmin", kind="cold", isr_db=5)[0]
    assert (trial.errors, list(trial.delays)) == (first["errors"], first["delays"])
    stored = csv.DictReader(lines(VERSION_1 / "summary.csv"))
    for old, new in zip(stored, results.summary(), strict=True):
        assert (old["method"], float(old["ser"])) == (new["method"], new["ser"])


def test_a_released_sweep_resumes_only_the_methods_that_are_unchanged(tmp_path):
    folder = Path(shutil.copytree(VERSION_1_METHODS, tmp_path / "copy"))
    old, before = coexist.load_sweep(folder), contents(folder)
    changed = ["tracker", "paper", "paper-stage1", "convex", "on-grid"]
    printed = [
        {"method": name, "label": f"{name}-printed", "settings": "printed"}
        for name in ("paper", "convex")
    ]
    given = {"seed": 7, "trials": 1, "scenes": old.scenes, "methods": ["none", *changed, *printed]}
    assert len(old.trials) == 8
    for label in changed:
        with pytest.raises(ValueError, match=f"discard '{label}'"):
            coexist.sweep(given, folder, discard=set(changed) - {label})
    assert before.items() <= contents(folder).items()

    new = coexist.sweep(given, folder, workers=1, discard=changed)
    for label in old.methods:
        # A trial that ran again took another time.
        assert (new.select(label) == old.select(label)) == (label not in changed)
    assert coexist.load_sweep(folder) == new
