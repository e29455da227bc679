# SPDX-License-Identifier: GPL-3.0-or-later
"""The core's includes run only downward, and each of its names has one meaning."""

import graphlib
import re
from collections import Counter

import pytest

from folders import ROOT

LIB, PUBLIC = ROOT / "lib", ROOT / "include" / "gnuradio" / "coexist"
# The folders that each may include besides its own.
BELOW = {
    "dsp": set(),
    "coding": {"dsp"},
    "ofdm": {"dsp"},
    "solver": {"dsp", "ofdm"},
    "tracker": {"dsp", "ofdm", "solver"},
    "symbols": {"dsp", "ofdm", "solver", "tracker"},
    "samples": {"dsp", "tracker"},
    "wifi": {"dsp", "coding", "ofdm", "tracker", "symbols"},
}
SOURCES = sorted(path for path in LIB.rglob("*") if path.suffix in (".h", ".cc"))


def quoted_includes(path):
    return re.findall(r'^#include "(.*)"', path.read_text(), re.M)


def public_includes(path):
    return re.findall(r"^#include <gnuradio/coexist/(.*)>", path.read_text(), re.M)


def test_every_source_is_in_a_layer():
    assert {path.parent for path in SOURCES} == {LIB / layer for layer in BELOW}


@pytest.mark.parametrize("layer", BELOW)
def test_includes_run_only_downward(layer):
    for path in (LIB / layer).iterdir():
        for name in quoted_includes(path):
            assert name.partition("/")[0] in {layer, *BELOW[layer]}, f"{path.name} includes {name}"


def test_no_units_include_one_another():
    graph = {f"{path.parent.name}/{path.stem}": set() for path in SOURCES}
    for path in SOURCES:
        unit = f"{path.parent.name}/{path.stem}"
        graph[unit] |= {name.removesuffix(".h") for name in quoted_includes(path)} - {unit}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_the_public_headers_are_those_of_the_bindings_and_hide_the_rest():
    bindings = (ROOT / "python" / "coexist" / "bindings").glob("*.[ch]*")
    used = {name for path in bindings for name in public_includes(path)}
    used |= {name for header in used for name in public_includes(PUBLIC / header)}
    assert used == {path.name for path in PUBLIC.iterdir()}
    for path in PUBLIC.iterdir():
        assert not quoted_includes(path)
        assert "Eigen" not in path.read_text()


def test_no_type_is_defined_twice():
    definition = re.compile(r"^(?:class|struct|enum class) (\w+)[^;]*?\{", re.M)
    paths = [*SOURCES, *PUBLIC.iterdir()]
    names = Counter(name for path in paths for name in definition.findall(path.read_text()))
    assert names["Link"] == 1
    assert [name for name, count in names.items() if count > 1] == []


def test_a_class_that_is_archived_lists_every_member():
    """Pointers and references are set afresh, and so is an `ArrivalFit`'s scratch space."""
    classes = re.compile(r"^( *)(?:class|struct) (\w+)[^;{]*\{\n(.*?)^\1\};", re.M | re.S)
    listed, checked = re.compile(r"void members\(.*?\{(.*?)\}", re.S), set()
    texts = [re.sub(r"//.*", "", path.read_text()) for path in [*SOURCES, *PUBLIC.iterdir()]]
    while texts:
        for indent, name, body in classes.findall(texts.pop()):
            texts.append(body)
            own = classes.sub("", body)
            member = rf"^{indent}    (?!static|using)\w[\w:<>, ]*[\w>] (\w+)(?: = .*|\{{.*\}})?;"
            if (found := listed.search(own)) and name != "ArrivalFit":
                members = set(re.findall(member, own, re.M))
                assert members - set(re.findall(r"\w+", found[1])) <= {"d_canceller"}, name
                checked |= members
    assert {"d_catalogue", "misfit", "d_fft", "prior_precision"} <= checked
