# SPDX-License-Identifier: GPL-3.0-or-later
"""WifiReceiver on the frames of real hardware."""

import zlib

import numpy as np
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES
from gnuradio.coexist._wifi.scene import cut_bursts, spaced

from folders import RECORDINGS

# Each one's data frames, in bits per second.
RATES = {
    "11a-bpsk": 6e6,
    "11a-qpsk": 12e6,
    "11a-16qam": 24e6,
    "11a-64qam": 48e6,
    "11n-short-guard": 6.5e6 / 0.9,
    "11n-16qam": 26e6,
    "11n-64qam": 65e6,
}


def recording(name):
    path = RECORDINGS / f"wifi-{name}.ci16"
    if not path.is_file():
        pytest.skip(f"the recording {path.name} is not there")
    return np.fromfile(path, "<i2").astype(np.float32).view(np.complex64)


def receive(samples):
    receiver = coexist.WifiReceiver(20e6)
    return receiver.process(samples) + receiver.flush()


@pytest.mark.parametrize("name", RATES)
def test_every_frame_over_the_cable(name):
    frames = receive(recording(name))
    assert len(frames) == len(cut_bursts(recording(name)))
    for frame in frames:
        assert zlib.crc32(frame.data[:-4]) == int.from_bytes(frame.data[-4:], "little")
        assert not frame.pulse_hit
    assert max(frames, key=lambda frame: len(frame.data)).bit_rate == pytest.approx(RATES[name])


def test_over_the_air_with_short_training_fields_cut_off():
    receiver = coexist.WifiReceiver(20e6)
    receiver.process(recording("11n-radiated"))
    receiver.flush()
    counts = receiver.counts()
    assert counts.delivered >= 50
    assert counts.delivered + counts.unsupported >= 66


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("steady", 0.98),
        ("weak", 0.95),
        ("magnetron", 0.95),
        ("agile", 0.95),
        ("moving clutter", 0.9),
    ],
)
def test_under_radars(name, least):
    rng = np.random.default_rng(3)
    bursts = 7 * [burst for each in list(RATES)[:4] for burst in cut_bursts(recording(each))]
    link = spaced(rng, (bursts[index] for index in rng.permutation(len(bursts))), 35)
    frames = receive(link + IMPERFECT_SCENES[name].radars[0].samples(rng, 20e6, len(link)))
    assert len(frames) >= least * len(bursts)
    assert {frame.data for frame in frames} <= {frame.data for frame in receive(link)}
