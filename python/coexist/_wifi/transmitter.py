# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter for simulation, after clauses 17 and 19. It shares no code with the receiver."""

import numpy as np

from .._model.arrays import ComplexArray
from .mac import Bits, bits_of, crc8
from .rates import Rate

OVERSAMPLING = 4
_SIZE = 64 * OVERSAMPLING
_PILOTS = np.array([-21, -7, 7, 21])
_SHORT = "+-+--+0--++++"
_LONG = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
_RATE_BITS = "1101", "1111", "0101", "0111", "1001", "1011", "0001", "0011"
_KEPT = {1: "11", 2: "1110", 3: "111001", 5: "1110011001"}
_GENERATORS = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
_LOWEST = Rate(0)


def _digits(text: str) -> Bits:
    return np.array(list(map(int, text)), np.uint8)


def _scrambling(state: int, count: int) -> Bits:
    bits = bits_of(state, 7).tolist()
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return np.resize(np.array(bits[7:], np.uint8), count)


def _points(bits: Bits, rate: Rate) -> ComplexArray:
    """Encoded, punctured, interleaved and mapped: a row for each symbol."""
    depth, data = rate.scheme
    coded = np.stack([np.convolve(bits, taps)[: len(bits)] % 2 for taps in _GENERATORS], 1).ravel()
    count, columns = (52 * depth, 13) if rate.ht else (48 * depth, 16)
    rows = coded[np.resize(_digits(_KEPT[data]), len(coded)) == 1].reshape(-1, count)
    rows = rows.reshape(len(rows), -1, columns).swapaxes(1, 2).reshape(rows.shape)
    i, axis = np.arange(count), max(depth // 2, 1)
    rows[:, axis * (i // axis) + (i + count - columns * i // count) % axis] = rows.copy()
    binary = np.bitwise_xor.accumulate(rows.reshape(len(rows), -1, axis), axis=-1)
    levels = 2 * (binary @ 2 ** np.arange(axis)[::-1]) - (2**axis - 1)
    if depth == 1:
        return levels.astype(complex)
    return (levels[:, ::2] + 1j * levels[:, 1::2]) / (2 * (4**axis - 1) / 3) ** 0.5


def _waveform(carriers: ComplexArray, guard: int, length: int) -> ComplexArray:
    """Rows of carriers about DC to symbols of unit power, which are cyclic from `guard` early."""
    edge = carriers.shape[-1] // 2
    spectra = np.zeros((len(carriers), _SIZE), complex)
    spectra[:, np.arange(-edge, edge + 1)] = carriers
    times = np.arange(-guard * OVERSAMPLING, (length - guard) * OVERSAMPLING)
    return np.fft.ifft(spectra)[:, times % _SIZE].ravel() * (_SIZE / (2 * edge) ** 0.5)


def _training(signs: str, guard: int, length: int, spacing: int = 1) -> ComplexArray:
    carriers = np.zeros((len(signs) - 1) * spacing + 1, complex)
    carriers[::spacing] = ["-0+".index(sign) - 1 for sign in signs]
    return _waveform(carriers[None] * (1 if spacing == 1 else (1 + 1j) * 2**0.5), guard, length)


def _symbols(points: ComplexArray, rate: Rate, first: int) -> ComplexArray:
    edge, numbers = 28 if rate.ht else 26, np.arange(len(points))[:, None]
    carriers = np.zeros((len(points), 2 * edge + 1), complex)
    carriers[:, np.setdiff1d(np.arange(-edge, edge + 1), [0, *_PILOTS]) + edge] = points
    polarity = 1 - 2.0 * _scrambling(127, first + len(points))[first:, None]
    pattern = np.array([1, 1, 1, -1])[(np.arange(4) + numbers * rate.ht) % 4]
    carriers[:, _PILOTS + edge] = polarity * pattern
    guard = 8 if rate.short_guard else 16
    return _waveform(carriers, guard, 64 + guard)


def _legacy_preamble(rate: Rate, length: int) -> list[ComplexArray]:
    bits = np.r_[_digits(_RATE_BITS[rate.index]), 0, bits_of(length, 12)]
    signal = _symbols(_points(np.r_[bits, int(bits.sum()) % 2, [0] * 6], _LOWEST), _LOWEST, 0)
    return [_training(_SHORT, 0, 160, 4), _training(_LONG, 32, 160), signal]


def _ht_preamble(rate: Rate, length: int, flags: int) -> list[ComplexArray]:
    bits = np.r_[bits_of(rate.index, 8), bits_of(length, 16), bits_of(flags, 10)]
    signal = _symbols(1j * _points(np.r_[bits, crc8(bits), [0] * 6], _LOWEST), _LOWEST, 1)
    return [signal, _training(_SHORT, 0, 80, 4), _training(f"++{_LONG}--", 16, 80)]


def transmit(
    payload: bytes, rate: Rate, *, state: int = 93, aggregated: bool = False, ht_flags: int = 0
) -> ComplexArray:
    """One transmission of unit power, at `OVERSAMPLING` times the channel's width.

    `state` is the scrambler's, from 1 to 127. `ht_flags` are more bits to set in HT-SIG 2.
    """
    bits = np.unpackbits(np.frombuffer(bytes(2) + payload, np.uint8), bitorder="little")
    tail = slice(len(bits), len(bits) + 6)
    bits = np.pad(bits, (0, 6 + -tail.stop % rate.symbol_bits))
    bits ^= _scrambling(state, len(bits))
    bits[tail] = 0
    data = _symbols(_points(bits, rate), rate, 3 if rate.ht else 1)
    # The legacy header of a later format gives a length that lasts as long.
    length = 3 * -(-len(data) // (80 * OVERSAMPLING)) + 9 if rate.ht else len(payload)
    if length > 4095 or len(payload) > 65535:
        raise ValueError(f"{len(payload):,} bytes are too many for one transmission at {rate.name}")
    if not rate.ht:
        return np.concatenate([*_legacy_preamble(rate, length), data])
    flags = 0b111 | aggregated << 3 | rate.short_guard << 7 | ht_flags
    headers = _legacy_preamble(_LOWEST, length) + _ht_preamble(rate, len(payload), flags)
    return np.concatenate([*headers, data])
