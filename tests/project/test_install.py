# SPDX-License-Identifier: GPL-3.0-or-later
"""`cmake --install` gives a module that works away from the checkout."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import coexist, gr
from gnuradio.coexist._cli import main

from folders import ROOT

BUILD = ROOT / "build" / "dev"
# The interpreter behind the virtual environment: the one that users of the installed module run.
SYSTEM_PYTHON = Path(sys.executable).resolve()


def run(*command, cwd, **variables):
    """Run a command without the development paths, and return what it prints."""
    development = {"PYTHONPATH", "GRC_BLOCKS_PATH", "VIRTUAL_ENV"}
    env = {name: value for name, value in os.environ.items() if name not in development}
    done = subprocess.run(
        command,
        cwd=cwd,
        env=env | {name: str(value) for name, value in variables.items()},
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def names(folder, pattern):
    return {path.relative_to(folder) for path in folder.glob(pattern)}


def package_under(folder):
    (package,) = folder.glob("**/gnuradio/coexist")
    return package


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install") / "a prefix"
    run("cmake", "--install", BUILD, "--prefix", folder, cwd=folder.parent)
    return folder


@pytest.fixture(scope="module")
def default_root(tmp_path_factory):
    """A stand-in for / after an install to the default prefix."""
    folder = tmp_path_factory.mktemp("root")
    run("cmake", "--install", BUILD, cwd=folder, DESTDIR=folder)
    return folder


def test_every_public_name_imports_outside_the_checkout(prefix, tmp_path):
    package = package_under(prefix)
    script = (
        "from gnuradio import coexist\n"
        "from gnuradio.coexist import *\n"
        "from gnuradio.coexist import _core\n"
        "print(coexist.__file__, _core.__file__, sep='\\n')"
    )
    output = run(SYSTEM_PYTHON, "-c", script, cwd=tmp_path, PYTHONPATH=package.parents[1])
    assert [Path(line).resolve().parent for line in output.splitlines()] == [package, package]


def test_modules_and_examples_are_installed(prefix):
    package = package_under(prefix)
    assert names(package, "**/*.py") == names(ROOT / "python" / "coexist", "**/*.py")
    needed = {Path("wifi_frames.cf32"), Path("coexist.lua")}
    assert names(package / "examples", "*") == names(ROOT / "examples", "*.grc") | needed


def test_nothing_else_is_installed(prefix):
    files = [path for path in prefix.rglob("*") if not path.is_dir()]
    files.remove(prefix / "bin" / "coexist")
    files.remove(prefix / "share" / "doc" / "gr-coexist" / "copyright")
    suffixes = {".py", ".pyi", ".typed", ".so", ".grc", ".yml", ".cf32", ".lua"}
    assert {path.suffix for path in files} <= suffixes
    assert not [path for path in prefix.rglob("*") if path.is_symlink()]
    # It would hide GNU Radio's own package.
    assert not (package_under(prefix).parent / "__init__.py").exists()


def test_python_searches_the_default_prefix(default_root):
    script = "import site; print(*site.getsitepackages(), sep='\\n')"
    searched = run(SYSTEM_PYTHON, "-c", script, cwd=default_root).splitlines()
    site = package_under(default_root).parents[1]
    assert f"/{site.relative_to(default_root)}" in searched


def test_companion_searches_the_default_prefix(default_root):
    searched = gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep)
    found = set()
    for folder in searched:
        found |= names(default_root / folder.lstrip("/"), "*.yml")
    assert Path("coexist_radar_canceller.block.yml") in found
    assert found == names(ROOT / "grc", "*.yml")


@pytest.mark.slow
def test_the_command_runs_the_demo_under_any_prefix(prefix, tmp_path):
    output = run(prefix / "bin" / "coexist", "demo", "--symbols=50", cwd=tmp_path, HOME=tmp_path)
    assert "SER" in output


@pytest.mark.slow
def test_install_blocks_shows_the_blocks_to_grcc(prefix, tmp_path):
    folder = tmp_path / "blocks" / "gr-coexist"
    folder.mkdir(parents=True)
    (folder / "coexist_withdrawn.block.yml").touch()
    (folder / "notes.txt").touch()
    user = {"cwd": tmp_path, "HOME": tmp_path, "GRC_HIER_PATH": folder.parent}

    run(prefix / "bin" / "coexist", "install-blocks", **user)
    assert names(folder, "*.yml") == names(ROOT / "grc", "*.yml")
    flowgraph = package_under(prefix) / "examples" / "loopback.grc"
    run("grcc", "-o", tmp_path, flowgraph, **user)
    assert "coexist.radar_canceller(" in (tmp_path / "loopback.py").read_text()

    run(prefix / "bin" / "coexist", "install-blocks", "--remove", **user)
    assert names(folder, "*") == {Path("notes.txt")}


def test_without_gnu_radio_a_block_says_what_is_missing(prefix, tmp_path):
    script = (
        "import sys\n"
        "sys.modules['gnuradio.gr'] = sys.modules['pmt'] = None\n"
        "from gnuradio.coexist import cancel, sweep\n"
        "try:\n"
        "    from gnuradio.coexist import pulse_canceller\n"
        "except ImportError as error:\n"
        "    print(error)"
    )
    site = package_under(prefix).parents[1]
    output = run(sys.executable, "-c", script, cwd=tmp_path, PYTHONPATH=site)
    assert "coexist.pulse_canceller needs GNU Radio" in output


@pytest.mark.parametrize("name", ["pyproject.toml", "CMakeLists.txt", "CITATION.cff"])
def test_versions_agree(name):
    stated = re.search(
        r"(?m)(?:^version\W+|gr-coexist VERSION )([\d.]+)", (ROOT / name).read_text()
    )
    assert stated[1] == coexist.__version__


@pytest.mark.parametrize("command", [["decode", "in.cf32"], ["simulate", "out.cf32"]])
def test_without_gnu_radio_a_command_says_what_is_missing(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "gnuradio.gr", None)
    assert main(command) == 1
    assert "needs GNU Radio" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
