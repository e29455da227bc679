# SPDX-License-Identifier: GPL-3.0-or-later
"""What the radio examples tell their drivers. Running one would probe the network for radios."""

import os
import subprocess

import pytest
import yaml

from folders import EXAMPLES

SOAPY_SOURCES = "source", "pluto", "lime", "rtl_sdr"
# The example, the Soapy source to enable, and what the program must then hold.
CASES = [
    # Otherwise the radio's clock counts from its start, and the frames are dated 1970.
    ("usrp_rx", None, "source.set_time_now(uhd.time_spec(time.time())"),
    ("wifi_usrp_rx", None, "source.set_time_now(uhd.time_spec(time.time())"),
    # One stream of two channels starts at a set time, so their samples are aligned.
    ("two_antennas_usrp", None, "channels=list(range(0,2))"),
    ("two_antennas_usrp", None, "source.set_subdev_spec(subdev, 0)"),
    ("two_antennas_usrp", None, "source.set_center_freq(freq, 1)"),
    ("two_antennas_usrp", None, "source.set_time_now(uhd.time_spec(time.time())"),
    ("usrp_tx", None, "sink.set_samp_rate(rate)"),
    # The link fills 53/64 of the rate. With 0, a HackRF takes 3/4 or less, and a Pluto its least.
    ("soapy_rx", "source", "source.set_bandwidth(0, rate)"),
    ("soapy_rx", "pluto", "pluto.set_bandwidth(0, rate)"),
    ("soapy_rx", "lime", "lime.set_sample_rate(0, rate)"),
    ("soapy_rx", "rtl_sdr", "rtl_sdr.set_sample_rate(0, rate)"),
]


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("radios")
    for name, enabled, _ in CASES:
        flowgraph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
        flowgraph["options"]["parameters"]["id"] = f"{name}_{enabled}"
        for block in flowgraph["blocks"]:
            if enabled and block["name"] in SOAPY_SOURCES:
                block["states"]["state"] = "enabled" if block["name"] == enabled else "disabled"
        (folder / f"{name}_{enabled}.grc").write_text(yaml.safe_dump(flowgraph))
    env = os.environ | {"XDG_CONFIG_HOME": str(folder)}
    command = ["grcc", "-o", folder, *folder.glob("*.grc")]
    subprocess.run(command, cwd=folder, env=env, check=True, timeout=150)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(("name", "enabled", "call"), CASES)
def test_the_driver_is_told(name, enabled, call, programs):
    assert call in (programs / f"{name}_{enabled}.py").read_text()
