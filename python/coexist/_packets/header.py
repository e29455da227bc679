# SPDX-License-Identifier: GPL-3.0-or-later
"""Read the header of ``digital.ofdm_tx``: a length, a number and a CRC, low bits first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# The number and the CRC are cut off where a symbol has no room for them.
LENGTH_BITS, NUMBER_BITS, CRC_BITS = 12, 12, 8
# The length counts the payload's own CRC.
CHECKSUM_LEN = 4
SHORTEST, LONGEST = CHECKSUM_LEN + 1, 2**LENGTH_BITS - 1


@dataclass(frozen=True)
class Header:
    """What follows: so many OFDM `symbols`, with so many `points` for `length` bytes."""

    symbols: int
    points: int
    length: int
    number: int | None


def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [(value << 1 ^ (0x107 if value & 0x80 else 0)) for value in table]
    return table


_CRC_TABLE = _crc_table()


def _crc(length: int, number: int) -> int:
    crc = 0xFF
    for byte in (length | number << 16).to_bytes(4, "little"):
        crc = _CRC_TABLE[crc ^ byte]
    return crc


class HeaderFormat:
    """For symbols that hold `carriers` points in a cycle, of which the header takes the first.

    `mask` holds the bits that scramble the header, one for each of its own.

    Attributes:
        points: The header's own.
        longest: The header of the longest packet.
    """

    def __init__(
        self, carriers: Sequence[int], bps_header: int, bps_payload: int, mask: Sequence[int]
    ) -> None:
        self.points = carriers[0]
        self._bps_header, self._bps_payload = bps_header, bps_payload
        self._mask = np.array(mask, np.uint8)
        self._filled = np.cumsum(np.roll(carriers, -1)).tolist()
        self.longest = self._header(LONGEST, None)

    def parse(self, indices: NDArray[np.uint8]) -> Header | None:
        """The header in a symbol's decisions, or None if no packet could have it."""
        bits = (indices[:, None] >> np.arange(self._bps_header, dtype=np.uint8) & 1).ravel()
        word = int.from_bytes(np.packbits(bits ^ self._mask, bitorder="little").tobytes(), "little")
        length, word = word % 2**LENGTH_BITS, word >> LENGTH_BITS
        number, word = word % 2**NUMBER_BITS, word >> NUMBER_BITS
        checked = min(max(len(bits) - LENGTH_BITS - NUMBER_BITS, 0), CRC_BITS)
        if length < SHORTEST or (word ^ _crc(length, number)) % 2**checked:
            return None
        return self._header(length, number if len(bits) > LENGTH_BITS else None)

    def _header(self, length: int, number: int | None) -> Header:
        points = -(-8 * length // self._bps_payload)
        cycles, rest = divmod(points - 1, self._filled[-1])
        within = sum(filled <= rest for filled in self._filled) + 1
        return Header(cycles * len(self._filled) + within, points, length, number)
