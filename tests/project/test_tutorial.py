# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorial's steps run in order in one folder, and give what the page says."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass

import pytest
import yaml

from captures import frames
from folders import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text()
# Each block's language and code, and the output that the page shows after it. The first block
# enters the environment that the tests are already in.
SET_UP, *BLOCKS = re.findall(r"```(sh|python)\n(.*?)```(?:\s*```text\n(.*?)```)?", PAGE, re.S)
# Stands for the reader's recording.
OWN_FRAMES = 24
OWN_RECORDING = f"coexist simulate mine.cs16 --link wifi --radar none --packets {OWN_FRAMES}"
NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"


@dataclass(frozen=True)
class Step:
    code: str
    shown: str
    printed: str


def run(folder, *command):
    env = {**os.environ, "XDG_CONFIG_HOME": str(folder)}
    options = {"cwd": folder, "env": env, "capture_output": True, "text": True}
    done = subprocess.run(command, timeout=120, check=False, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    # GNU Radio 3.10.12 logs to standard output the first time that it runs for a user.
    return re.sub(r"^vmcircbuf_prefs\S* :\w+: .*\n", "", done.stdout, flags=re.M)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.fixture(scope="module")
def steps(folder):
    run(folder, *OWN_RECORDING.split())
    interpreters = {"sh": ("sh", "-ec"), "python": (sys.executable, "-c")}
    return [
        Step(code, shown, run(folder, *interpreters[language], code))
        for language, code, shown in BLOCKS
        if not code.startswith("tshark") or shutil.which("tshark")
    ]


def step(steps, part):
    (found,) = (each for each in steps if part in each.code)
    return found


def figures(pattern, text):
    """The numbers that stand at each # of the pattern."""
    found = re.search(pattern.replace("#", f"({NUMBER})"), text, re.S)
    return [float(number.replace(",", "")) for number in found.groups()]


def wording(text):
    """Without the figures, or the details in brackets, which depend on rounding."""
    return re.sub(NUMBER, "#", re.sub(r"\(.*?\)", "", text)).split()


def delivered(text):
    return figures("Without cancelling: +# frames.*With cancelling: +# frames", text)


def companion_flowgraph():
    """The page's table of blocks, looked up by the labels that Companion shows."""
    files = (yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml"))
    known = {block["label"]: block for block in files}
    states = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}
    rows = re.findall(r"^\| (.+) \| (.+) \| `(.+)` \|$", PAGE, re.M)
    blocks = []
    for name, (label, setting, value) in zip(("source", "receiver", "sink"), rows, strict=True):
        (key,) = (each["id"] for each in known[label]["parameters"] if each["label"] == setting)
        block = {"name": name, "id": known[label]["id"], "parameters": {key: value}}
        blocks.append(block | {"states": states})
    options = {"id": "my_receiver", "generate_options": "no_gui", "run_options": "run"}
    return {
        "options": {"parameters": options, "states": states},
        "blocks": blocks,
        "connections": [["source", "0", "receiver", "0"], ["receiver", "out", "sink", "in"]],
        "metadata": {"file_format": 1},
    }


def test_only_the_set_up_is_left_out():
    assert SET_UP[1].endswith("scripts/env bash\n")
    assert PAGE.count("```") == 2 * (1 + len(BLOCKS) + sum(bool(shown) for *_, shown in BLOCKS))


@pytest.mark.slow
def test_the_output_reads_as_shown(steps):
    for each in steps:
        assert not each.shown or wording(each.printed) == wording(each.shown)


@pytest.mark.slow
def test_cancelling_recovers_the_frames(steps, folder):
    (sent,) = figures("# packets", step(steps, "simulate air").printed)
    decode = step(steps, "decode air")
    plain, ours = delivered(decode.printed)
    assert [plain, ours] == pytest.approx(delivered(decode.shown), abs=2)
    assert plain < 0.6 * sent
    if shutil.which("tshark"):
        assert int(step(steps, "rescued").printed) == ours - plain
    assert ours == len(set(frames(folder / "air.pcap"))) >= 0.99 * sent


@pytest.mark.slow
def test_the_report_finds_the_radar_that_was_simulated(steps, folder):
    simulate, clean = step(steps, "simulate air"), step(steps, "coexist clean")
    radar = "PRI # us, width # us, level # dB"
    for text in simulate.shown, clean.shown, clean.printed:
        assert figures(radar, text) == pytest.approx(figures(radar, simulate.printed), abs=0.5)
    work = "# pulses removed.* #% was subtracted and #% blanked"
    assert figures(work, clean.printed) == pytest.approx(figures(work, clean.shown), abs=2)
    assert (folder / "radar.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_companion_flowgraph_captures_the_same_frames(steps, folder):
    (folder / "my_receiver.grc").write_text(yaml.safe_dump(companion_flowgraph()))
    run(folder, "grcc", "-o", folder, "my_receiver.grc")
    run(folder, sys.executable, "my_receiver.py")
    assert frames(folder / "companion.pcap") == frames(folder / "air.pcap")


@pytest.mark.slow
def test_the_python_flowgraph_captures_the_same_frames(steps, folder):
    script, captured = step(steps, "gr.top_block"), frames(folder / "python.pcap")
    assert captured == frames(folder / "air.pcap")
    assert figures("# frames", script.printed) == [len(captured)]
    assert figures("PRI #", script.printed) == pytest.approx(
        figures("PRI #", script.shown), abs=0.1
    )


@pytest.mark.slow
def test_a_recording_of_ones_own_is_decoded_with_and_without_an_added_radar(steps, folder):
    assert len(frames(folder / "mine.pcap")) == OWN_FRAMES
    plain, ours = delivered(step(steps, "--add-to").printed)
    assert plain < 0.8 * OWN_FRAMES
    assert ours >= OWN_FRAMES - 2
