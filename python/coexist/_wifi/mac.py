# SPDX-License-Identifier: GPL-3.0-or-later
"""MAC frames and aggregates, for the transmitter."""

import struct
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]

# Addresses that are locally administered, and the EtherType for local experiments.
_STATION, _ACCESS_POINT = bytes.fromhex("020000000001"), bytes.fromhex("020000000002")
_SNAP = bytes.fromhex("aaaa0300000088b5")
SHORTEST_DATA_FRAME = 24 + len(_SNAP) + 4


def bits_of(value: int, count: int) -> Bits:
    """The lowest first, as they are sent."""
    return (value >> np.arange(count) & 1).astype(np.uint8)


def crc8(bits: Bits) -> Bits:
    """The check of HT-SIG and of a delimiter, in the order of sending."""
    register = 0xFF
    for bit in bits.tolist():
        register = (register << 1 ^ 0x07 * (register >> 7 ^ bit)) & 0xFF
    return bits_of(register ^ 0xFF, 8)[::-1]


def with_checksum(frame: bytes) -> bytes:
    """A frame and its CRC-32."""
    return frame + struct.pack("<I", zlib.crc32(frame))


def data_frame(rng: np.random.Generator, length: int, number: int) -> bytes:
    """A data frame of random bytes, `length` long with its checksum."""
    header = bytes([0x08, 0x01, 0, 0]) + _ACCESS_POINT + _STATION + _ACCESS_POINT
    header += struct.pack("<H", number % 4096 << 4)
    return with_checksum(header + _SNAP + rng.bytes(length - SHORTEST_DATA_FRAME))


def delimiter(length: int) -> bytes:
    """What precedes a frame of this length in an aggregate."""
    bits = bits_of(length << 4, 16)
    return np.packbits(np.r_[bits, crc8(bits)], bitorder="little").tobytes() + b"N"


def aggregate(frames: Sequence[bytes]) -> bytes:
    """An A-MPDU."""
    joined = b""
    for frame in frames:
        joined += bytes(-len(joined) % 4) + delimiter(len(frame)) + frame
    return joined
