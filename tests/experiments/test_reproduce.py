# SPDX-License-Identifier: GPL-3.0-or-later
"""`coexist reproduce`, and the measures behind its figures."""

import csv
import shutil
import sys

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._cli import main
from gnuradio.coexist._experiments.figures import FIGURES, accuracy, landscape, marks, picture
from gnuradio.coexist._experiments.figures.chart import Mark, Panel, Series
from gnuradio.coexist._experiments.sweeps.scenes import draw
from gnuradio.coexist._experiments.sweeps.trial import SweepTrial
from scipy.stats import ttest_rel

from folders import ROOT

SMALL = ["--trials=3", "--paper-trials=0", "--sphere-points=3", "--workers=1", "--quiet"]


def reproduce(folder, *arguments):
    return main(["reproduce", "-o", str(folder), *SMALL, "--convex-trials=0", *arguments])


def rows(path, **wanted):
    with path.open() as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert reproduce(folder) == 0
    return folder


@pytest.mark.slow
def test_every_figure_has_a_picture_and_a_table(study):
    for name in FIGURES:
        assert (study / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        # That one is of Stage 1 alone, which this study leaves out.
        assert bool(rows(study / f"{name}.csv")) == (name != "local-optima")


@pytest.mark.slow
def test_a_point_is_the_error_rate_of_its_draws(study):
    scenes = [draw({"kind": "cold", "snr_db": 10, "isr_db": -5}, 2024, n) for n in range(3)]
    found = [coexist.cancel(s.received, s.channel, subpulse="paper-rect").symbols for s in scenes]
    expected = {
        "altmin": sum(scene.errors(each) for scene, each in zip(scenes, found, strict=True)),
        "radar-free": sum(scene.radar_free_errors() for scene in scenes),
    }
    for name, errors in expected.items():
        (row,) = rows(study / "ser-snr.csv", panel="ISR -5 dB", series=name, x="10")
        assert float(row["y"]) == pytest.approx(errors / 768, rel=1e-4)
        assert float(row["low"]) < float(row["y"]) < float(row["high"])
        assert row["trials"] == "3"


@pytest.mark.slow
def test_a_larger_run_keeps_the_saved_trials(tmp_path):
    reproduce(tmp_path, "ser-snr")
    saved = tmp_path / "trials" / "snr-fast" / "trials.jsonl"
    before = saved.read_text()
    assert reproduce(tmp_path, "accuracy", "--trials=4") == 0
    assert saved.read_text().startswith(before)
    assert saved.read_text().count("\n") == 4 * 12 * 4
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == ["accuracy", "ser-snr"]


@pytest.mark.slow
def test_the_printed_rules_get_their_own_trials_and_files(tmp_path):
    # An earlier release's trials, under other defaults, must be neither used nor in the way.
    old = tmp_path / "trials" / "rounds-convex"
    shutil.copytree(ROOT / "tests" / "data" / "sweep_v1_methods", old)
    for rules in [], ["--printed"]:
        assert reproduce(tmp_path, "convergence", "--convex-trials=1", *rules) == 0
    for name, decide_from in ("repaired", "cleaned"), ("printed", "errors"):
        saved = coexist.load_sweep(old.with_name(f"rounds-convex-{name}"))
        assert saved.methods["convex 4"]["settings"]["decide_from"] == decide_from
    files = sorted(path.name for path in tmp_path.glob("*.png"))
    assert files == ["convergence-printed.png", "convergence.png"]


def test_a_picture_has_labelled_ticks_true_places_marked_points_and_a_caption():
    first = Series("paper", [Mark(0, 0.04, trials=4), Mark(5, 0.3, trials=100)])
    second = Series("altmin", [Mark(0, 0.03, trials=100), Mark(5, 0.2, trials=100)])
    figure = picture.render([Panel("", "", "", [first, second], log_y=True)], "What it shows")
    figure.draw_without_rendering()
    (axes,) = figure.axes
    low, high = axes.get_ylim()
    shown = [each for each in axes.get_yticklabels() if low <= each.get_position()[1] <= high]
    assert len({each.get_text() for each in shown}) >= 4
    for line in axes.lines:
        assert (list(line.get_xdata()), line.get_transform()) == ([0, 5], axes.transData)
    assert [each.get_text() for each in axes.texts] == ["n=4"]
    assert [each.get_text() for each in figure.texts] == ["What it shows"]


@pytest.mark.slow
def test_missing_packages_are_named_and_the_rest_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "gnuradio.coexist._experiments.figures.picture", False)
    for name in "matplotlib.figure", "cvxpy":
        monkeypatch.setitem(sys.modules, name, None)
    assert reproduce(tmp_path, "convergence", "--convex-trials=1", "--paper-trials=1") == 0
    said = capsys.readouterr().err
    assert "matplotlib" in said
    assert "extra 'convex'" in said
    names = {row["series"] for row in rows(tmp_path / "convergence.csv")}
    assert names & {"paper", "convex"} == {"paper"}
    assert not list(tmp_path.glob("*.png"))


@pytest.mark.parametrize(
    ("argument", "named"),
    [("ser", "ser-snr"), ("--trials=0", "--trials"), ("--paper-trials=-1", "--paper-trials")],
)
def test_bad_options_are_refused_before_any_work(tmp_path, capsys, argument, named):
    assert reproduce(tmp_path / "out", argument) == 1
    assert named in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_delay_mae_wraps_round_and_drops_outliers():
    delays = {"true_delays": (0.5, 100.0), "delays": (255.5, 102.0, 140.0)}
    trial = SweepTrial({"fft_len": 256}, "any", 0, 256, 0, 0, 0.0, **delays)
    assert accuracy.delay_mae(trial) == pytest.approx(1.5 / 2.56)


def test_a_difference_is_paired():
    first, second = [3.0, 5.0, np.nan, 4.0, 9.0], [1.0, 6.0, 2.0, 1.0]
    (mark,) = marks.difference(0, first, second)
    expected = ttest_rel([3, 5, 4], [1, 6, 1]).confidence_interval()
    assert (mark.low, mark.high, mark.trials) == pytest.approx((*expected, 3))


def test_the_angle_to_a_shift_truncation_ignores_phase():
    truth = np.array([1, 2j, -2])
    assert landscape.degrees_from_truncation(3j * np.array([2j, -2, 0]), truth) < 1e-4
    assert landscape.degrees_from_truncation(np.array([0, 1, 0]), truth) == pytest.approx(45)
