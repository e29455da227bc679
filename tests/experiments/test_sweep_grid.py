# SPDX-License-Identifier: GPL-3.0-or-later
"""Grids are read as they were meant, and a bad one is refused before any work."""

import dataclasses
import re

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._cli import main
from gnuradio.coexist._experiments.sweeps.grid import make_grid

from sweeps import grid

BAD = [
    ({"trails": 3}, "trails is not a field; did you mean trials?"),
    ({"trials": 0}, "trials must"),
    ({"trials": 2.5}, "trials must"),
    ({"trials": 10**9}, "trials: "),
    ({"seed": -1}, "seed must"),
    ({"scenes": []}, "scenes must not be empty"),
    ({"scenes": ["cold"]}, "scenes[0] must be a mapping"),
    ({"scenes": [{}, {"snr": 5}]}, "scenes[1].snr is not a field; did you mean snr_db?"),
    ({"scenes": [{"snr_db": [5, "ten"]}]}, "scenes[0].snr_db[1] must"),
    ({"scenes": [{"snr_db": [5, 5.0]}]}, "scenes[0].snr_db holds a value twice"),
    ({"scenes": [{"isr_db": float("nan")}]}, "scenes[0].isr_db must"),
    ({"scenes": [{"fft_len": [256, 32], "code_len": 20}]}, "scenes[0].code_len must"),
    ({"scenes": [{"kind": "warm"}]}, "scenes[0].kind must"),
    ({"scenes": [{"pri": 300}]}, "scenes[0].pri is not a field"),
    ({"scenes": [{"kind": "stream", "symbols": 10**8}]}, "scenes[0].symbols must"),
    ({"methods": ["none", "altmn"]}, "methods[1] must be one of"),
    ({"methods": ["none", "none"]}, "methods[1].label"),
    ({"methods": [{"label": "x"}]}, "methods[0].method is missing"),
    ({"methods": ["tracker"]}, "methods[0]: tracker needs"),
    ({"methods": [{"method": "altmin", "code_len": 40}]}, "methods[0].code_len must"),
    ({"methods": [{"method": "none", "settings": {"a": 1}}]}, "methods[0].settings must"),
    ({"methods": [{"method": "convex", "settings": {"a": 1}}]}, "methods[0].settings has no"),
    ({"methods": [{"method": "convex", "settings": {"weight": -1}}]}, "settings: weight must"),
    ({"methods": ["absent.py:f"]}, "methods[0]: cannot load absent.py:f"),
    ({"methods": ["no_such_module:f"]}, "methods[0]: cannot load"),
    ({"methods": ["shlex:absent"]}, "has no function 'absent'"),
    ({"methods": ["shlex:quote"]}, "methods[0]: quote must take received, channel"),
    ({"methods": [lambda received, channel: received]}, "top level of a file"),
]
YAML = """# Größe
trials: 010
scenes:
  - {kind: stream, doppler: 2e-4, snr_db: [5, +15], isr_db: null}
methods:
  - {method: none, label: no}
"""


@pytest.mark.parametrize(("change", "message"), BAD)
def test_a_bad_grid_is_refused_with_the_field_named(change, message, tmp_path):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        coexist.sweep(grid(**change), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_lists_multiply_and_entries_add():
    scenes = [{"snr_db": np.arange(2), "echoes": range(1, 3)}, {"snr_db": [1, 9]}]
    found = [(each["snr_db"], each["echoes"]) for each in make_grid(grid(scenes=scenes)).scenes]
    assert found == [(0, 1), (0, 2), (1, 1), (1, 2), (9, 2)]


def test_printed_settings_have_a_name():
    (method,) = make_grid(grid(methods={"method": "convex", "settings": "printed"})).methods
    assert method.settings == dataclasses.asdict(coexist.ConvexSettings.printed())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_file_is_read_as_it_was_meant(encoding, tmp_path):
    (tmp_path / "grid.yml").write_bytes(YAML.replace("\n", "\r\n").encode(encoding))
    found = make_grid(tmp_path / "grid.yml")
    assert (found.trials, found.methods[0].label) == (10, "no")
    values = [(each["doppler"], each["snr_db"], each["isr_db"]) for each in found.scenes]
    assert values == [(0.0002, 5, None), (0.0002, 15, None)]


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.yaml", YAML.encode("cp1252"), "line 1: not UTF-8"),
        ("a.yaml", YAML.encode() + b"trials: 3", "trials is given twice"),
        ("a.yaml", b"trials: 3\n\tseed: 1", "line 2"),
        ("a.yaml", "seed:\xa01\ntrials: 3".encode(), "line 1 holds a no-break space"),
        ("a.yaml", b"", "a grid must be a mapping"),
        ("a.json", b'{"seed": 1, "seed": 2}', "seed is given twice"),
        ("a.json", b'{"seed": 1\n,}', "line 2"),
        ("a.json", b'{"trials": "3", "scenes": {}, "methods": "none"}', "trials must"),
    ],
)
def test_the_command_explains_a_bad_file(name, data, message, tmp_path, capsys):
    (tmp_path / name).write_bytes(data)
    assert main(["sweep", str(tmp_path / name), "--check"]) == 1
    error = capsys.readouterr().err
    assert name in error
    assert message in error
