# SPDX-License-Identifier: GPL-3.0-or-later
"""The replay example on a recording, and the USRP examples with the radio taken out."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import coexist
from gnuradio.coexist._scenes.packets import LINK, PACKET_RADARS, packet_scene, receive
from gnuradio.coexist._scenes.stock_receiver import StockReceiver
from gnuradio.coexist._wifi.scene import wifi_scene

from captures import records
from folders import EXAMPLES

PACKET_LEN = 96
# What a UHD source puts on one sample, from (item, seconds, hertz).
UHD_TAGS = """[
    gr.tag_utils.python_to_tag((item, pmt.intern(key), value, pmt.PMT_F))
    for item, time, freq in {marks} for key, value in (
        ("rx_time", pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(time))),
        ("rx_rate", pmt.from_double(1e6)), ("rx_freq", pmt.from_double(freq)))]"""


def call(folder, *command):
    env = {**os.environ, "XDG_CONFIG_HOME": str(folder)}
    options = {"cwd": folder, "env": env, "capture_output": True, "text": True}
    done = subprocess.run(command, timeout=120, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_example(folder, flowgraph, *arguments):
    flowgraph["options"]["parameters"].update(id="example", run_options="run")
    (folder / "example.grc").write_text(yaml.safe_dump(flowgraph))
    call(folder, "grcc", "-o", folder, "example.grc")
    # Making a UHD or Soapy block probes the network.
    assert not re.search("uhd|soapy", (folder / "example.py").read_text())
    return call(folder, sys.executable, "example.py", *arguments)


def load(name):
    return yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())


def block(flowgraph, name):
    return next(found for found in flowgraph["blocks"] if found["name"] == name)


def packets(path):
    data = path.read_bytes()
    return [data[at : at + PACKET_LEN] for at in range(0, len(data), PACKET_LEN)]


@pytest.fixture(scope="module")
def scene():
    return packet_scene(3, PACKET_RADARS[2], packets=120)


@pytest.mark.slow
def test_replay_delivers_the_packets_of_a_recording(tmp_path, scene):
    scene.samples.tofile(tmp_path / "a capture.cf32")
    arguments = "--recording", "a capture.cf32", "--rate", "1M", "--output", "bytes"
    output = run_example(tmp_path, load("replay"), *arguments)
    good, wrong = scene.score(packets(tmp_path / "bytes"))
    assert good >= 108
    assert wrong == 0
    assert f"{good * PACKET_LEN} bytes delivered" in output
    assert len(receive(scene.samples, StockReceiver(**LINK))) <= 3


@pytest.mark.slow
def test_the_usrp_receiver_rides_out_an_overflow_and_a_retune(tmp_path, scene):
    overflow, lost, retune = scene.starts[40] + 500, 1234, scene.starts[80] - 100
    other = scene.under(PACKET_RADARS[3].samples(np.random.default_rng(4), len(scene.samples)))
    parts = (
        scene.samples[:overflow],
        scene.samples[overflow + lost : retune],
        other.samples[retune:],
    )
    np.concatenate(parts).tofile(tmp_path / "air")
    marks = [
        (0, 0.0, 2.45e9),
        (overflow, (overflow + lost) / 1e6, 2.45e9),
        (retune - lost, retune / 1e6, 2.46e9),
    ]
    flowgraph = load("usrp_rx")
    imports = {"imports": "from gnuradio import gr; import numpy, pmt"}
    extra = {"name": "names", "id": "import", "parameters": imports}
    flowgraph["blocks"].append(block(flowgraph, "source") | extra)
    vector = f"numpy.fromfile({str(tmp_path / 'air')!r}, 'complex64').tolist()"
    tags = " ".join(UHD_TAGS.format(marks=marks).split())
    parameters = {"type": "complex", "vector": vector, "tags": tags, "repeat": "False"}
    block(flowgraph, "source").update(id="blocks_vector_source_x", parameters=parameters)
    run_example(tmp_path, flowgraph, "--output", "bytes")
    delivered = packets(tmp_path / "bytes")
    assert scene.score(delivered)[1] == 0
    for first in 0, 40, 80:
        assert len(set(delivered) & set(scene.payloads[first : first + 40])) >= 32


@pytest.mark.slow
def test_the_soapy_receiver_rides_out_a_dc_offset(tmp_path, scene):
    (scene.samples + np.complex64(0.5)).tofile(tmp_path / "air")
    flowgraph = load("soapy_rx")
    parameters = {"type": "complex", "file": "air", "repeat": "False"}
    block(flowgraph, "source").update(id="blocks_file_source", parameters=parameters)
    run_example(tmp_path, flowgraph, "--output", "bytes")
    assert scene.score(packets(tmp_path / "bytes"))[0] >= 108


@pytest.mark.slow
def test_the_usrp_transmitter_sends_jammed_packets_within_full_scale(tmp_path):
    flowgraph = load("usrp_tx")
    sink = block(flowgraph, "sink")
    sink.update(id="blocks_head", parameters={"type": "complex", "num_items": "150000"})
    parameters = {"type": "complex", "file": "air"}
    flowgraph["blocks"].append(
        {**sink, "name": "cable", "id": "blocks_file_sink", "parameters": parameters}
    )
    flowgraph["connections"].append(["sink", "0", "cable", "0"])
    run_example(tmp_path, flowgraph)
    sent = np.fromfile(tmp_path / "air", np.complex64)
    assert 0.3 < abs(sent).max() < 1
    noise = np.random.default_rng(5).normal(0, 1e-3, (len(sent), 2)) @ [1, 1j]
    received = (sent + noise).astype(np.complex64)
    # A packet takes 12 symbols, and the idle samples after it.
    assert len(receive(received, coexist.ofdm_rx(**LINK))) >= 0.9 * len(sent) / (12 * 80 + 300)
    assert len(receive(received, StockReceiver(**LINK))) <= 10


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wifi_replay", "wifi_usrp_rx"])
def test_the_wifi_examples_write_a_capture(tmp_path, name):
    sent = wifi_scene(np.random.default_rng(6), 16, length=100)
    sent.samples.tofile(tmp_path / "air.cf32")
    flowgraph = load(name)
    if name == "wifi_replay":
        block(flowgraph, "recording")["parameters"]["value"] = "air.cf32"
    else:
        parameters = {"type": "complex", "file": "air.cf32", "repeat": "False"}
        block(flowgraph, "source").update(id="blocks_file_source", parameters=parameters)
    assert "16 frames delivered" in run_example(tmp_path, flowgraph)
    assert [frame for _, frame in records(tmp_path / "wifi.pcap")] == sent.frames


@pytest.mark.slow
def test_the_two_channel_usrp_example_nulls_a_radar(tmp_path):
    scene = "--link wifi --wifi-rate 12 --packets 40 --antennas 2 --radar fresh-code --pri 150e-6"
    call(tmp_path, "coexist", "simulate", "air.sigmf-meta", "--power-db", "25", *scene.split())
    flowgraph = load("two_antennas_usrp")
    parameters = {"path": str(tmp_path / "air.sigmf-meta"), "outputs": "2"}
    block(flowgraph, "source").update(id="coexist_recording_source", parameters=parameters)
    output = run_example(tmp_path, flowgraph)
    delivered = len(records(tmp_path / "wifi.pcap"))
    assert f"{delivered} frames delivered" in output
    # Every frame is hit, so the first antenna alone delivers none.
    assert delivered >= 36
