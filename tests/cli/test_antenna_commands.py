# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on recordings of several antennas."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._cli import main
from scipy.io import savemat

from captures import frames
from scenes.antennas import mixed, named_scene, noise, paths, simulated_frames, traffic

pytestmark = pytest.mark.usefixtures("in_folder")
FRAMES = simulated_frames()


@pytest.fixture
def scene(rng, in_folder):
    scene = named_scene(rng, "fresh codes", 700_000, FRAMES)
    np.save("in.npy", scene.samples)
    return scene


@pytest.fixture
def run(capsys):
    def run(words, status=0):
        assert main([*words.split(), "--rate", "20M", "--quiet"]) == status
        return capsys.readouterr()

    return run


def decoded(run, words):
    return json.loads(run(f"decode {words} --json").out)


def delivered(run, words):
    return decoded(run, words)["with_cancelling"]["packets"]


@pytest.mark.parametrize("passes", [1, 2])
def test_clean_combines_and_still_describes_the_radar(run, rng, passes):
    scene = named_scene(rng, "chirp, phase noise", 700_000, FRAMES)
    np.save("in.npy", scene.samples)
    found = json.loads(run(f"clean in.npy out.cf32 --json --passes {passes}").out)
    combined = coexist.combine_antennas(scene.samples)
    out = np.fromfile("out.cf32", np.complex64)
    assert np.array_equal(out, coexist.cancel_pulses(combined.samples, passes=passes).samples)
    assert (found["antennas"], found["samples"]) == (2, 700_000)
    assert found["samples_combined"] == np.diff(combined.combined).sum()
    assert found["radars"][0]["pri"] == pytest.approx(1e-3, rel=0.01)


def test_every_layout_gives_the_same_samples(run, scene):
    for row, samples in enumerate(scene.samples):
        samples.tofile(f"rx{row}.cf32")
    savemat("in.mat", {"iq": scene.samples.T})
    scene.samples.T.tofile("in.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:version": "1.0.0", "core:num_channels": 2}
    Path("in.sigmf-meta").write_text(json.dumps({"global": fields, "captures": []}))
    outputs = set()
    for name in "in.npy", "rx0.cf32 rx1.cf32", "in.mat", "in.sigmf-meta":
        assert "2 antennas were combined" in run(f"clean {name} out.sigmf-meta").out
        outputs.add(Path("out.sigmf-data").read_bytes())
    assert [len(each) for each in outputs] == [8 * 700_000]


def test_one_antenna_can_be_taken(run, scene):
    run("clean in.npy out.cf32 --antenna 1 --passes 1")
    wanted = coexist.cancel_pulses(scene.samples[1]).samples
    assert np.array_equal(np.fromfile("out.cf32", np.complex64), wanted)
    assert "not among the 2 antennas" in run("decode in.npy --link wifi --antenna 2", 1).err


def test_a_wildcard_does_not_overwrite_the_last_antenna(run, rng):
    rows = noise(rng, (3, 100), 0)
    for row, samples in enumerate(rows):
        samples.tofile(f"rx{row}.cf32")
    assert "may be an antenna's" in run("clean rx0.cf32 rx1.cf32 rx2.cf32", 1).err
    assert np.array_equal(np.fromfile("rx2.cf32", np.complex64), rows[2])


@pytest.mark.parametrize("command", ["clean in.npy out.cf32", "decode in.npy", "inspect in.npy"])
def test_too_many_antennas_are_refused(run, rng, command):
    np.save("in.npy", noise(rng, (5, 100), 0))
    assert "at most 4 can be combined" in run(command, 1).err
    assert not Path("out.cf32").exists()


@pytest.mark.parametrize("passes", [1, 2])
def test_decode_delivers_each_frame_once(run, scene, passes):
    found = decoded(run, f"in.npy --link wifi --pcap out.pcap --passes {passes}")
    count = found["with_cancelling"]["packets"]
    assert count == len(frames(Path("out.pcap"))) == len(scene.frames)
    assert found["without_cancelling"]["packets"] == scene.delivered(scene.samples[0]).sum()
    assert delivered(run, "in.npy --link wifi --antenna 0") < count - 10


def test_decode_reads_a_pipe(scene):
    words = ["decode", "-", "--format", "npy", "--rate", "20M", "--link", "wifi", "--json"]
    command = [sys.executable, "-m", "gnuradio.coexist", *words]
    np.save("in.npy", np.asfortranarray(scene.samples))
    data = Path("in.npy").read_bytes()
    out = subprocess.run(command, input=data, capture_output=True, check=True).stdout
    assert json.loads(out)["with_cancelling"]["packets"] == len(scene.frames)


def test_with_no_radar_decode_has_what_either_antenna_has(run, rng):
    link, spans = traffic(rng, 700_000, FRAMES, [paths(rng, 2, 1) for _ in range(6)])
    scene = mixed(link + noise(rng, link.shape, -12), spans, 0 * link)
    np.save("in.npy", scene.samples)
    one, other = (scene.delivered(row, cancel=True) for row in scene.samples)
    assert (one & ~other).any()
    assert (other & ~one).any()
    assert delivered(run, "in.npy --link wifi") == (one | other).sum()


def test_a_channel_that_is_out_of_step_is_named_once_and_repeats_no_frame(run, scene):
    np.save("in.npy", [scene.samples[0], np.roll(scene.samples[1], 500)])
    out, err = run("decode in.npy --link wifi --json")
    assert err.count("antenna 1 is not coherent") == 1
    alone = delivered(run, "in.npy --link wifi --antenna 0")
    assert json.loads(out)["with_cancelling"]["packets"] == alone


def test_inspect_describes_the_first_antenna_and_counts_what_all_recover(run, rng):
    scene = named_scene(rng, "chirp, phase noise", 700_000, FRAMES)
    np.save("in.npy", scene.samples)
    alone, both = (json.loads(run(f"inspect in.npy --json {w}").out) for w in ("--antenna 0", ""))
    assert both["radars"] == alone["radars"] != []
    gain = both["frames"]["delivered"] - alone["frames"]["delivered"]
    assert both["frames"]["recovered"] - alone["frames"]["recovered"] == gain > 0
    assert coexist.inspect_radars(scene.samples, 20e6).as_dict()["frames"] == both["frames"]


def test_our_own_packets_gain_too(run):
    run("simulate in.npy --packets 200 --antennas 2 --radar link-16 --power-db 25 --snr-db 35")
    first, second, both = (
        delivered(run, f"in.npy {w}") for w in ("--antenna 0", "--antenna 1", "")
    )
    assert max(first, second) < 180
    assert 195 <= both <= 200
    cost = json.loads(run("inspect in.npy --link ofdm --json").out)["frames"]
    assert 190 <= cost["delivered"] <= 200
    assert cost["recovered"] >= 190 - first
