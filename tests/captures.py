# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading pcap files in tests."""

import shutil
import struct
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly


def records(path):
    """The time and the frame of each record, whose link type must be radiotap."""
    data, found, at = path.read_bytes(), [], 24
    assert struct.unpack_from("<IHH12xI", data) == (0xA1B2C3D4, 2, 4, 127)
    while at < len(data):
        seconds, microseconds, length, _, radiotap = struct.unpack_from("<IIII2xH", data, at)
        found.append((seconds + microseconds / 1e6, data[at + 16 + radiotap : at + 16 + length]))
        at += 16 + length
    assert at == len(data)
    return found


def frames(path):
    return [frame for _, frame in records(path)]


def tshark(path, *names, options=(), **process):
    """A row of these fields for each frame, with checksums verified and no name looked up."""
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    command = ["tshark", "-n", "-o", "wlan.check_checksum:TRUE", "-r", path, "-T", "fields"]
    command += [*options, *(f"-e{name}" for name in names)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, **process)
    return [line.split("\t") for line in done.stdout.splitlines()]


def off_centre(samples, ratio, turns):
    """At `ratio` times the rate, and shifted by so many cycles per new sample."""
    fast = resample_poly(
        np.pad(samples, (0, 100)),
        *Fraction(ratio).limit_denominator(999).as_integer_ratio(),
        window=("kaiser", 7),
    )
    return (fast * np.exp(2j * np.pi * turns * np.arange(len(fast)))).astype(np.complex64)
