# SPDX-License-Identifier: GPL-3.0-or-later
"""Classic pcap with radiotap headers, as radiotap.org lays them out."""

import math
import struct
from typing import NamedTuple

_RADIOTAP = 127
_LONGEST_RECORD = 1 << 18
FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _LONGEST_RECORD, _RADIOTAP)

_FLAGS, _RATE, _CHANNEL, _LEVEL, _SIGNAL_DB, _MCS, _AGGREGATE = 1, 2, 3, 5, 12, 19, 20
_HAS_CHECKSUM, _BAD_CHECKSUM = 0x10, 0x40
_OFDM, _2GHZ, _5GHZ = 0x40, 0x80, 0x100
_NARROW = {10: 0x4000, 5: 0x8000}
# All of the MCS field is given, or Wireshark would warn of what it assumes.
_MCS_KNOWN, _SHORT_GUARD = 0x7F, 0x04
# The next bitmap is a vendor's, and there is a next one.
_VENDOR_FOLLOWS = 3 << 30
# An OUI from the locally administered range, which no maker is given, and a sub-namespace.
_NAMESPACE = b"RDR\0"


class Radio(NamedTuple):
    """How a frame was received. `aggregate` is a number that the frames of one A-MPDU share."""

    seconds: float = 0
    bit_rate: float | None = None
    snr_db: float | None = None
    frequency: float | None = None
    bandwidth: float = 20e6
    mcs: int | None = None
    short_guard: bool = False
    aggregate: int | None = None
    level_db: float | None = None
    checksum_ok: bool = True
    pulse_hit: bool = False
    rescued: bool = False
    retried: bool = False


def _marks(radio: Radio) -> bytes:
    """Words rather than bits, so that Wireshark shows and filters them with no plugin."""
    marks = {b"hit": radio.pulse_hit, b"rescued": radio.rescued, b"retried": radio.retried}
    return b" ".join(word for word, holds in marks.items() if holds)


def _radiotap(radio: Radio) -> bytes:
    # Each field's number, its alignment and its bytes.
    fields = [(_FLAGS, 1, bytes([_HAS_CHECKSUM | _BAD_CHECKSUM * (not radio.checksum_ok)]))]
    # In steps of 500 kb/s, which one rate at 5 MHz falls between.
    if radio.mcs is None and radio.bit_rate and 0 < (steps := round(radio.bit_rate / 5e5)) < 128:
        fields.append((_RATE, 1, bytes([steps])))
    if radio.frequency and 0 < (megahertz := round(radio.frequency / 1e6)) < 1 << 16:
        band = _2GHZ if 2400 <= megahertz < 2500 else _5GHZ if megahertz >= 4900 else 0
        flags = _OFDM | band | _NARROW.get(round(radio.bandwidth / 1e6), 0)
        fields.append((_CHANNEL, 2, struct.pack("<HH", megahertz, flags)))
    if radio.level_db is not None and math.isfinite(radio.level_db):
        fields.append((_LEVEL, 1, struct.pack("b", min(max(round(radio.level_db), -128), 127))))
    if radio.snr_db is not None and math.isfinite(radio.snr_db):
        fields.append((_SIGNAL_DB, 1, bytes([min(max(round(radio.snr_db), 0), 255)])))
    if radio.mcs is not None:
        fields.append((_MCS, 1, bytes([_MCS_KNOWN, _SHORT_GUARD * radio.short_guard, radio.mcs])))
    if radio.aggregate is not None:
        fields.append((_AGGREGATE, 4, struct.pack("<I4x", radio.aggregate % 2**32)))
    present = sum(1 << field[0] for field in fields)
    body = struct.pack("<I", present)
    if marks := _marks(radio):
        # The words are field 0 of the vendor's namespace.
        body = struct.pack("<II", present | _VENDOR_FOLLOWS, 1)
        fields.append((0, 2, _NAMESPACE + struct.pack("<H", len(marks)) + marks))
    for _, alignment, data in fields:
        body += bytes(-len(body) % alignment) + data
    return struct.pack("<xxH", 4 + len(body)) + body


def record(frame: bytes, radio: Radio) -> bytes:
    """The record of a frame that ends with its checksum."""
    data = _radiotap(radio) + frame
    # The format holds the years from 1970 to 2106, and other times wrap round.
    seconds, microseconds = divmod(round(radio.seconds * 10**6), 10**6)
    return struct.pack("<IIII", seconds % 2**32, microseconds, len(data), len(data)) + data
