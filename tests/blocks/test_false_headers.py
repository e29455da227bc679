# SPDX-License-Identifier: GPL-3.0-or-later
"""No header, true or false, stops a packet receiver."""

import numpy as np
import pytest
from gnuradio import coexist, digital
from gnuradio.coexist._scenes.packets import LINK, receive, transmit
from gnuradio.coexist._scenes.stock_receiver import StockReceiver

from flowgraphs import noise

DATA = [k for k in range(-26, 27) if k not in (-21, -7, 0, 7, 21)]
LENGTHS = [0, 1, 4, 5, 99, 768, 769, 780, 1300, 2048, 4095]


def with_length(burst, length):
    """The sync words of a burst, and a header that passes its CRC and claims `length` bytes."""
    crc = 0xFF << 32 ^ (length & 0xFF) << 32 ^ (length >> 8) << 24
    for bit in range(39, 7, -1):
        crc ^= 0x107 << (bit - 8) if crc >> bit & 1 else 0
    word = length | crc << 24
    carriers = np.fft.fft(burst[176:240])
    carriers[DATA] = abs(carriers[DATA]) * [2 * (word >> bit & 1) - 1 for bit in range(48)]
    symbol = np.fft.ifft(carriers)
    return np.concatenate([burst[:160], symbol[-16:], symbol])


def on_air(rng, bursts):
    samples = np.concatenate([np.pad(burst, (300, 300)) for burst in bursts])
    return (samples + 0.01 * noise(rng, len(samples))).astype(np.complex64)


def roomy_stock_receiver(**link):
    """As the examples set it up."""
    receiver = digital.ofdm_rx(**link)
    receiver.set_min_output_buffer(65536)
    return receiver


@pytest.fixture
def link(rng):
    payloads = [rng.bytes(96) for _ in range(30)]
    return payloads, transmit(payloads, **LINK)


def test_the_forged_header_is_the_transmitters_own(link):
    first = link[1][0]
    assert with_length(first, 100) == pytest.approx(first[:240], abs=1e-5)


@pytest.mark.parametrize("cut", [10_000_000, 7])
def test_a_false_header_costs_no_packet(rng, link, cut):
    payloads, bursts = link
    for index, length in enumerate(LENGTHS):
        bursts.insert(2 * index, with_length(bursts[-1], length))
    bursts.append(with_length(bursts[-1], 4095))
    assert receive(on_air(rng, bursts), coexist.ofdm_rx(**LINK), cut=cut) == payloads


@pytest.mark.slow
@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("make", [StockReceiver, roomy_stock_receiver])
def test_the_stock_receiver_as_we_run_it_goes_on_too(rng, link, make, length):
    payloads, bursts = link
    delivered = receive(on_air(rng, [with_length(bursts[0], length), *bursts]), make(**LINK))
    covered = -(-length * 80 // 12 // (len(bursts[0]) + 600))
    assert delivered[covered - 30 :] == payloads[covered:]


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_the_longest_packet_arrives(rng, bits):
    settings = LINK | {"bps_payload": bits, "scramble_bits": True}
    payloads = [rng.bytes(size) for size in (4091, 1, 4091, 96)]
    samples = on_air(rng, transmit(payloads, **settings))
    assert receive(samples, coexist.ofdm_rx(**settings)) == payloads


def test_spare_bits_of_one_8psk_packet_do_not_reach_the_next(rng):
    settings = LINK | {"bps_payload": 3}
    payloads = [rng.bytes(size) for size in range(1, 12)]
    samples = on_air(rng, transmit(payloads, **settings))
    assert receive(samples, coexist.ofdm_rx(**settings)) == payloads


def test_a_frame_that_is_cut_short_costs_only_itself(rng):
    payloads = [rng.bytes(size) for size in (96, 2000, 96, 96)]
    bursts = transmit(payloads, **LINK)
    bursts[1] = bursts[1][:1000]
    assert receive(on_air(rng, bursts), coexist.ofdm_rx(**LINK)) == [payloads[0], *payloads[2:]]


@pytest.mark.parametrize("carriers", [12, 20, 28])
def test_a_header_without_room_for_its_number_or_its_crc(rng, carriers):
    settings = LINK | {"occupied_carriers": (DATA[: carriers // 2] + DATA[-carriers // 2 :],)}
    payloads = [rng.bytes(size) for size in (1, 50, 7)]
    samples = on_air(rng, transmit(payloads, **settings))
    assert receive(samples, coexist.ofdm_rx(**settings)) == payloads
