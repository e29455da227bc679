# SPDX-License-Identifier: GPL-3.0-or-later
"""The accounts that clean keeps, on results made up for them."""

import numpy as np
import pytest
from gnuradio.coexist._model.ofdm import modulate
from gnuradio.coexist._offline.ledger import Ledger
from gnuradio.coexist._offline.link_search import holds_link
from gnuradio.coexist._tracking.pulse_canceller import CleanedSamples

from flowgraphs import noise

COUNT = 1 << 16
TIMES = np.arange(COUNT)


def result(samples, start=0, blanked=(), pulses=()):
    blanked, pulses = (np.array(spans, int).reshape(-1, 2) for spans in (blanked, pulses))
    return CleanedSamples(samples.astype(np.complex64), start, pulses, blanked, pulses, None)


def test_the_shares_do_not_depend_on_where_input_and_output_are_cut(rng):
    given, ledger = noise(rng, 1000).astype(np.complex64), Ledger()
    left = given / 2
    left[90:320] = left[700:710] = 0
    for piece in np.split(given, [100, 100, 300, 900]):
        ledger.take(piece)
    ledger.add(result(left[:0]))
    ledger.add(result(left[:500], 0, [90, 320]))
    ledger.add(result(left[500:], 500, [700, 710]))
    blanked = np.sum(abs(given[left == 0]) ** 2) / np.sum(abs(given) ** 2)
    assert (ledger.blanked, ledger.subtracted) == pytest.approx((blanked, 0.75 * (1 - blanked)))


def test_a_keyed_carrier_is_no_link_but_packets_are(rng):
    keyed = 10 * rng.integers(2, size=COUNT // 64).repeat(64) * np.exp(0.4j * TIMES)
    bursts, floor = TIMES % 16_000 < 8000, noise(rng, COUNT)
    assert not holds_link(result(floor + bursts * keyed))
    assert holds_link(result(floor + bursts * 10 * noise(rng, COUNT)))


def test_the_repeating_tails_of_pulses_are_no_prefix(rng):
    tails = np.resize(np.pad(noise(rng, 200), (300, 1500)), COUNT) / 2
    pulses = [(at, at + 300) for at in range(0, COUNT, 2000)]
    assert not holds_link(result(noise(rng, COUNT) + tails, pulses=pulses))
    assert holds_link(result(modulate(noise(rng, 256, 256), 64)[:COUNT], pulses=pulses))


def test_narrow_noise_is_no_prefix(rng):
    narrow = np.convolve(noise(rng, COUNT), np.ones(30) / 30**0.5, "same")
    assert not holds_link(result(noise(rng, COUNT) + narrow / 2))
