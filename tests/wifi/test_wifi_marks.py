# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures say which frames were hit and which were rescued, and Wireshark can tell."""

import os
import re
import shutil
import struct
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, gr
from gnuradio.coexist._cli import main
from gnuradio.coexist._wifi import pcap
from gnuradio.coexist._wifi.mac import data_frame, with_checksum

from captures import records, tshark
from flowgraphs import source
from folders import EXAMPLES, ROOT

WORDS = "hit", "rescued", "retried"
# With each set of the standard fields before it, the vendor's namespace is aligned differently.
RADIOS = [
    pcap.Radio(pulse_hit=hit, rescued=rescued, retried=retried, **fields)
    for hit, rescued, retried in product([False, True], repeat=3)
    for fields in (
        {},
        {"bit_rate": 6e6, "snr_db": 20, "level_db": -30, "frequency": 5.26e9},
        {"mcs": 3, "aggregate": 7, "snr_db": 20},
    )
]


def words_of(frame):
    flags = frame.pulse_hit, frame.rescued, frame.retried
    return [word for word, flag in zip(WORDS, flags, strict=True) if flag]


def marks(path):
    """The words at the end of each radiotap header that announces a vendor's namespace."""
    data, found, at = path.read_bytes(), [], 24
    while at < len(data):
        length, radiotap, present = struct.unpack_from("<8xI6xHI", data, at)
        header = data[at + 16 : at + 16 + radiotap]
        found.append(header.rpartition(b"RDR\0")[2][2:].decode().split() if present >> 30 else [])
        at += 16 + length
    return found


@pytest.fixture
def every_mark(rng, tmp_path):
    # A payload that holds the words must not pass for a mark.
    frame = with_checksum(data_frame(rng, 80, 0)[:-4] + b"RDR\0 hit rescued retried")
    path = tmp_path / "marks.pcap"
    path.write_bytes(pcap.FILE_HEADER + b"".join(pcap.record(frame, radio) for radio in RADIOS))
    assert [found for _, found in records(path)] == [frame] * len(RADIOS)
    return path


def test_the_command_the_pdus_and_the_sink_mark_what_a_plain_receiver_loses(tmp_path):
    air, decoded, sunk = (tmp_path / name for name in ("air.cf32", "a.pcap", "b.pcap"))
    main(["simulate", str(air), "--link", "wifi", "--packets", "32", "--burst-gap", "0"])
    main(["decode", str(air), "--rate", "20M", "--link", "wifi", "--pcap", str(decoded)])
    samples, plain = np.fromfile(air, np.complex64), coexist.WifiReceiver(20e6, cancel=False)
    survivors = {frame.data for frame in plain.process(samples) + plain.flush()}
    top, receiver, store = gr.top_block(), coexist.wifi_rx(20e6), blocks.message_debug()
    top.connect(source(samples), receiver)
    top.msg_connect(receiver, "out", coexist.wifi_pcap_sink(sunk), "in")
    top.msg_connect(receiver, "out", store, "store")
    top.run()

    for path in decoded, sunk:
        lost = [frame not in survivors for _, frame in records(path)]
        assert ["rescued" in words for words in marks(path)] == lost
        assert 8 < sum(lost) <= sum("hit" in words for words in marks(path)) < len(lost)
    pdus = [pmt.to_python(pmt.car(store.get_message(i))) for i in range(store.num_messages())]
    assert [(pdu["pulse hit"], pdu["rescued"], pdu["retried"]) for pdu in pdus] == [
        tuple(word in words for word in WORDS) for words in marks(sunk)
    ]


def test_a_frame_with_no_mark_has_only_the_standard_fields():
    header = bytes.fromhex("00000a00 06000000 10 0c")
    assert pcap.record(b"frame", pcap.Radio(bit_rate=6e6))[16:] == header + b"frame"


def test_wireshark_finds_no_fault_and_the_manuals_filters_colour_the_frames(every_mark):
    page = (ROOT / "docs" / "wifi.md").read_text()
    (rules,) = re.findall(r"```text\n(@.*?)```", page, re.S)
    (every_mark.parent / "colorfilters").write_text(rules)
    names = "frame.coloring_rule.name", "_ws.expert", "wlan.fcs.status", "radiotap.db_antsignal"
    env = os.environ | {"WIRESHARK_CONFIG_DIR": str(every_mark.parent)}
    rows = tshark(every_mark, *names, options=["--color"], env=env)
    assert rows == [
        ["Rescued" if r.rescued else "Hit" * r.pulse_hit, "", "1", str(r.snr_db or "")]
        for r in RADIOS
    ]


def test_the_plugin_names_the_marks(every_mark):
    names = "_ws.expert", *(f"coexist.{word}" for word in WORDS)
    # Wireshark 4.4 loads no script for root, so an ordinary user reads copies of the files.
    nobody = {"user": 65534, "group": 65534} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:
        capture, plugin = (shutil.copy(p, folder) for p in (every_mark, EXAMPLES / "coexist.lua"))
        for path in folder, capture, plugin:
            Path(path).chmod(0o755)
        process = nobody | {"env": os.environ | {"HOME": folder}}
        rows = tshark(capture, *names, options=["-X", f"lua_script:{plugin}"], **process)
    found = [[name for name, value in zip(names, row, strict=True) if value] for row in rows]
    assert found == [[f"coexist.{word}" for word in words_of(radio)] for radio in RADIOS]
