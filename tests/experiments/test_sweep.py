# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep measures, and how it treats methods."""

import csv
import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from gnuradio import coexist
from gnuradio.coexist._experiments.sweeps import intervals, metrics

from folders import EXAMPLES
from sweeps import COMMAND, grid, timeless


def guess(received, channel):
    return np.random.normal(size=(*received.shape, 2)) @ [1, 1j]  # noqa: NPY002


def vandal(received, channel):
    equalized = received / channel
    received[:] = channel[:] = 0
    return equalized


def late(received, channel, code_len, subpulse):
    """The default solver's radar, told with a later code and earlier delays."""
    found = coexist.cancel(received, channel, code_len, subpulse)
    return type(found)(
        **vars(found) | {"code": np.r_[0, 0, 3j * found.code], "delays": found.delays - 2}
    )


def inspector(received, channel, **told):
    assert set(told) == {"code_len", "subpulse", "noise_var", "expected"}
    assert told["noise_var"] == pytest.approx(told["expected"])
    assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
    return received / channel


@pytest.fixture(scope="module")
def mixed():
    methods = ["none", "altmin", guess, vandal, late]
    methods += [
        {"method": inspector, "settings": {"expected": None}},
        {"method": inspector, "label": "told", "known_noise": True, "settings": {"expected": 0.01}},
    ]
    given = grid(trials=12, scenes=[{"snr_db": 20, "isr_db": [10, None]}], methods=methods)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "4")
        return given, coexist.sweep(given, workers=2)


def column(trials, name):
    return [getattr(trial, name) for trial in trials]


@pytest.mark.slow
def test_results_depend_on_neither_workers_nor_order(mixed):
    given, results = mixed
    scenes = [{"snr_db": 20, "isr_db": [None, 10]}]
    other = coexist.sweep(given | {"scenes": scenes, "methods": given["methods"][::-1]}, workers=1)
    assert sorted(map(repr, timeless(other))) == sorted(map(repr, timeless(results)))
    assert len(results.trials) == results.planned == 12 * 2 * 7


def test_another_seed_gives_other_draws(mixed):
    given, results = mixed
    other = coexist.sweep(given | {"seed": 4, "methods": "none"}, workers=1)
    delays = [column(each.select("none", isr_db=10), "true_delays") for each in (results, other)]
    assert len({*delays[0], *delays[1]}) == 24


def test_methods_meet_the_same_draws(mixed):
    _, results = mixed
    assert column(results.select("vandal"), "errors") == column(results.select("none"), "errors")
    free = column(results.select("none", isr_db=None), "errors")
    assert sum(free) > 0
    for label in results.methods:
        assert column(results.select(label, isr_db=10), "radar_free_errors") == free


def test_code_and_delays_are_aligned_before_they_are_compared(mixed):
    _, results = mixed
    plain, moved = (results.select(label, isr_db=10) for label in ("altmin", "late"))
    assert np.median(column(plain, "delay_errors")) < 0.1
    assert np.median(column(plain, "code_error")) < 0.02
    for name in ("delay_errors", "code_error", "code_magnitude_error"):
        np.testing.assert_allclose(column(moved, name), column(plain, name), atol=1e-4)


def test_metrics_in_closed_form():
    shift, error, magnitude_error = metrics.align(np.array([0, 2j, 0]), np.array([0.8, 0.6j]))
    assert (shift, error, magnitude_error) == pytest.approx((1, 0.2**2 + 0.6**2, 0.4))
    misses = metrics.delay_errors(np.array([0.5, 20.0]), np.array([63.0, 22.0]), 64)
    assert list(misses) == [1.5, 2.0]


def test_the_summary_adds_up(mixed):
    _, results = mixed
    rows = {(r["isr_db"], r["method"]): r for r in csv.DictReader(io.StringIO(results.to_csv()))}
    row, trials = rows["10.0", "altmin"], results.select("altmin", isr_db=10)
    assert (len(rows), row["trials"], row["code_trials"]) == (14, "12", "12")
    assert float(row["ser"]) == sum(column(trials, "errors")) / (12 * 256)
    codes = column(trials, "code_error")
    _, high = scipy.stats.t.interval(0.95, 11, np.mean(codes), scipy.stats.sem(codes))
    assert float(row["code_mse_high"]) == pytest.approx(high)
    assert float(rows["", "guess"]["ser"]) == pytest.approx(0.75, abs=0.03)
    assert rows["10.0", "none"]["code_mse"] == ""


def test_the_interval_covers_errors_that_come_in_clusters(rng):
    draws = rng.binomial(256, rng.beta(1, 19, (1000, 60)))
    found = [intervals.rate_interval(errors, 256) for errors in draws]
    assert 0.92 < np.mean([low <= 0.05 <= high for _, low, high in found]) < 0.98
    assert intervals.rate_interval([0] * 50, 256) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 50)))


@pytest.mark.parametrize("kind", [{"kind": "stream"}, {"kind": "scatter", "scatterers": 3}])
def test_streams_are_tracked(kind):
    scene = {**kind, "symbols": 60, "pri": 411.37}
    results = coexist.sweep(grid(trials=1, scenes=scene, methods=["none", "tracker"]), workers=1)
    none, tracker = results.trials
    assert none.carriers == 60 * 256
    assert tracker.errors < 1.5 * tracker.radar_free_errors < none.errors / 2


def test_failing_methods_are_named_and_the_others_finish(tmp_path):
    bodies = {
        "raises": ("1 / 0", "ZeroDivisionError: division by zero (", "bad.py, line 2)"),
        "dies": ("os._exit(7)", "died with status 7"),
        "short": ("received[1:]", "shape (63,), not (64,)"),
        "nan": ("received * float('nan')", "NaN"),
        "indices": ("[1] * 64", "not complex points"),
        "nothing": ("None", "not None"),
    }
    source = [f"def {name}(received, channel): return {body[0]}" for name, body in bodies.items()]
    (tmp_path / "bad.py").write_text("\n".join(["import os", *source]))
    methods = [*(f"{tmp_path}/bad.py:{name}" for name in bodies), "none"]
    with pytest.raises(RuntimeError) as caught:
        coexist.sweep(grid(methods=methods), tmp_path / "out", workers=1)
    reports = str(caught.value).splitlines()
    for report, (name, (_, *words)) in zip(reports, bodies.items(), strict=False):
        assert report.startswith(f"method '{name}' failed on trial 0 of the cold scene with snr_db")
        assert all(word in report for word in words)
    assert reports[6].startswith("4 of 28 trials")
    assert column(coexist.load_sweep(tmp_path / "out").trials, "method") == ["none"] * 4


def test_the_example_runs_without_gnu_radio(tmp_path):
    # A gnuradio package that holds nothing else hides the installed one.
    package = tmp_path / "site" / "gnuradio"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "coexist").symlink_to(Path(coexist.__file__).parent)
    (tmp_path / "sweep_method.py").symlink_to(EXAMPLES / "sweep_method.py")
    text = (EXAMPLES / "sweep.yaml").read_text().replace("trials: 100", "trials: 2")
    (tmp_path / "small.yaml").write_text(text.replace("sweep_method.py:", "sweep_method:"))
    done = subprocess.run(
        [*COMMAND, "small.yaml", "--csv"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(package.parent)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "60/60 trials" in done.stderr
    assert done.stdout == (tmp_path / "small.sweep" / "summary.csv").read_text()
    assert len(done.stdout.splitlines()) == 31
