# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands read a file twice, and load and save radar profiles."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._cli import main
from gnuradio.coexist._offline.frame_union import FrameUnion, Heard
from gnuradio.coexist._wifi.rates import LEGACY_RATES
from gnuradio.coexist._wifi.scene import wifi_scene

from captures import frames
from scenes.profiles import CHIRP, heard


@pytest.fixture(autouse=True)
def scene(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene = heard(rng, CHIRP, 12e-3)
    scene.samples.tofile("in.cf32")
    return scene


@pytest.fixture
def run(capsys):
    def run(words, status=0):
        assert main([*words.split(), "--rate", "20M"]) == status
        return capsys.readouterr()

    return run


def output():
    return np.fromfile("out.cf32", np.complex64)


def test_a_file_gets_two_passes_unless_one_is_asked_for(run, scene):
    printed = run("clean in.cf32 out.cf32").out
    assert "Radar: PRI 840.00 us, width 25.0" in printed
    assert "at +1.00 MHz, chirp up 5.0" in printed
    assert scene.error_db(output()) <= -10
    assert np.array_equal(output(), coexist.cancel_pulses(scene.samples, passes=2).samples)
    run("clean in.cf32 out.cf32 --passes 1")
    assert np.array_equal(output(), coexist.cancel_pulses(scene.samples).samples)


@pytest.mark.parametrize("asked", [[], ["--passes", "2"]])
def test_a_pipe_gets_one_pass(scene, asked):
    command = [sys.executable, "-m", "gnuradio.coexist", "clean", "-", "-", "--format=cf32"]
    given = scene.samples.tobytes()
    done = subprocess.run(
        [*command, "--rate=20M", *asked], input=given, capture_output=True, check=True
    )
    assert done.stdout == coexist.cancel_pulses(scene.samples).samples.tobytes()
    assert (b"a pipe can be read only once" in done.stderr) == bool(asked)


@pytest.mark.parametrize(
    "command",
    ["clean in.cf32 out.cf32", "inspect in.cf32", "decode in.cf32 --link wifi", "decode in.cf32"],
)
def test_each_command_saves_a_profile_for_the_next_day(run, rng, command):
    (radar,) = json.loads(run(f"{command} --json --save-profile p.json").out)["radars"]
    assert radar["pri"] == pytest.approx(CHIRP.pri, rel=0.01)
    later = heard(rng, replace(CHIRP, level_db=20, offset=-2e6), 3e-3)
    later.samples.tofile("later.cf32")
    run("clean later.cf32 out.cf32 --passes 1 --profile p.json --save-profile p.json")
    assert later.error_db(output()) <= -10
    assert len(coexist.load_profile("p.json")) >= 1


def test_blanked_pulses_are_annotated_with_their_band_and_level(run):
    run("clean in.cf32 out.sigmf-meta --passes 1")
    first, *_, last = notes = json.loads(Path("out.sigmf-meta").read_text())["annotations"]
    assert (first["coexist:treatment"], last["coexist:treatment"]) == ("excised", "subtracted")
    for note in notes:
        assert (note["coexist:radar"], note["coexist:level_db"]) == (1, pytest.approx(25, abs=1))
        edges = note["core:freq_lower_edge"], note["core:freq_upper_edge"]
        assert edges == pytest.approx((-1.5e6, 3.5e6), abs=0.2e6)


def test_a_second_pass_recovers_the_first_frames(run, rng):
    sent = wifi_scene(rng, 60, LEGACY_RATES[3:], gaps=(300, 400))
    (sent.samples + heard(rng, CHIRP, len(sent.samples) / 20e6).radar).astype(np.complex64).tofile(
        "w.cf32"
    )
    one, two = (
        json.loads(run(f"decode w.cf32 --link wifi --json --passes {n} --pcap {n}.pcap").out)
        for n in (1, 2)
    )
    assert set(frames(Path("1.pcap"))) < set(frames(Path("2.pcap")))
    assert frames(Path("2.pcap")) == [
        frame for frame in sent.frames if frame in frames(Path("2.pcap"))
    ]
    assert two["with_cancelling"]["packets"] == len(frames(Path("2.pcap"))) >= 59
    assert two["without_cancelling"] == one["without_cancelling"]
    cost = json.loads(run("inspect w.cf32 --json").out)["frames"]
    assert (
        cost["recovered"]
        == two["with_cancelling"]["packets"] - two["without_cancelling"]["packets"]
    )


def test_a_frame_that_only_the_first_pass_delivers_is_kept(rng):
    receiver = coexist.WifiReceiver(20e6)
    good = receiver.process(wifi_scene(rng, 4).samples) + receiver.flush()
    bad = replace(good[1], data=b"spoilt", checksum_ok=False, sample=good[1].sample + 2)
    union = FrameUnion()
    first, second = (
        [Heard(frame, b"") for frame in each] for each in (good[:3], [good[0], bad, good[3]])
    )
    assert [each.frame.data for group in union.frames(first, second) for each in group] == [
        frame.data for frame in good
    ]
    assert union.counts(coexist.WifiCounts(2, bad_checksum=1, bad_header=1)) == coexist.WifiCounts(
        4
    )


def test_the_radar_of_a_channel_off_the_centre_is_placed_in_the_recording(run):
    printed = run("decode in.cf32 --link wifi --bandwidth 10M --offset 2M --json").out
    assert json.loads(printed)["radars"][0]["frequency"] == pytest.approx(1e6, abs=0.1e6)


def test_packets_with_no_rate_say_that_there_is_a_radar(capsys):
    assert main(["decode", "in.cf32"]) == 0
    assert "A radar was found; give --rate" in capsys.readouterr().out


def test_a_recording_with_no_radar_does_not_empty_an_earlier_profile(run, scene):
    scene.link.astype(np.complex64).tofile("quiet.cf32")
    assert "holds none" in run("inspect quiet.cf32 --save-profile p.json").err
    run("inspect in.cf32 --save-profile p.json")
    assert "is left as it was" in run("inspect quiet.cf32 --save-profile p.json").err
    assert len(coexist.load_profile("p.json")) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("clean in.cf32 out.cf32 --profile absent.json", "cannot read absent.json"),
        ("clean in.cf32 out.cf32 --profile in.cf32", "not JSON"),
        ("clean in.cf32 out.cf32 --profile out.cf32", "--profile and an output both"),
        ("clean in.cf32 out.cf32 --save-profile in.cf32", "never overwritten"),
        ("clean in.cf32 out.sigmf-meta --save-profile out.sigmf-data", "both name"),
        ("clean in.cf32 out.cf32 --save-profile absent/p.json", "cannot write absent/p.json"),
        ("clean in.cf32 out.cf32 --save-profile .", "it is a folder"),
        ("decode in.cf32 --link wifi --pcap a --save-profile a", "both name"),
        ("decode in.cf32 --save-profile in.cf32", "never overwritten"),
        ("inspect in.cf32 --save-profile -", "a file's name"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(run, scene, words, cause):
    (line,) = run(words, 1).err.splitlines()
    assert cause in line
    assert {each.name: each.read_bytes() for each in Path().iterdir()} == {
        "in.cf32": scene.samples.tobytes()
    }
