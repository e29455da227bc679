# SPDX-License-Identifier: GPL-3.0-or-later
"""The PDUs of ``wifi_rx``, with the keys and the types of gr-ieee802-11's.

They are written in PMT's serial format and read back with one call. Building them value by value
takes ten times as long, and longer than decoding the frame.
"""

import struct
import time
from typing import Any

import numpy as np
import pmt

from .._wifi.mac import with_checksum
from .._wifi.pcap import Radio, record
from .._wifi.rates import LEGACY_RATES
from .._wifi.receiver import WifiFrame
from .._wifi.tuning import Mark

_LINK_TYPE = 105
_CHECKSUM = 4
# Carriers -26 to 26, without DC.
_USED = np.r_[6:32, 33:59]
# Each entry's key, the codes of its type, and the layout of its value. A flag is a code alone.
_INTEGER, _REAL, _COUNT, _FLAG = (b"\x03", "i"), (b"\x04", "d"), (b"\x0b", "Q"), (b"", "?")
_ENTRIES = {
    "dlt": _INTEGER,
    "frame bytes": _COUNT,
    "encoding": _COUNT,
    "snr": _REAL,
    "nominal frequency": _REAL,
    "frequency offset": _REAL,
    "csi": (struct.pack(">BBIBx", 10, 10, len(_USED), 1), f"{8 * len(_USED)}s"),
    "sample": _COUNT,
    "rx_time": (struct.pack(">BI", 12, 2), "18s"),
    "bandwidth": _REAL,
    "bit rate": _REAL,
    "mcs": _INTEGER,
    "short guard": _FLAG,
    "aggregated": _FLAG,
    "pulse hit": _FLAG,
    "rescued": _FLAG,
    "retried": _FLAG,
    "level": _REAL,
    "checksum ok": _FLAG,
    "checksum": _COUNT,
}
_HEADS = [
    struct.pack(">BBBH", 9, 7, 2, len(key)) + key.encode() + codes
    for key, (codes, _) in _ENTRIES.items()
]
_DICT = struct.Struct(
    ">" + "".join(f"{len(h)}s{kind[1]}" for h, kind in zip(_HEADS, _ENTRIES.values(), strict=True))
)
_ARGUMENTS: list[Any] = [part for head in _HEADS for part in (head, None)]


def frame_pdu(frame: WifiFrame, mark: Mark, frequency: float, bandwidth: float) -> Any:
    """A dict, and the frame without its checksum. `frequency` is the channel's."""
    arguments = _ARGUMENTS.copy()
    arguments[1::2] = (
        _LINK_TYPE,
        len(frame.data),
        frame.encoding,
        frame.snr_db,
        frequency,
        frame.freq_offset,
        frame.channel[_USED].astype(">c8").tobytes(),
        frame.sample,
        struct.pack(">BQBd", 11, mark.seconds % 2**64, 4, mark.fraction),
        bandwidth,
        frame.bit_rate,
        -1 if frame.mcs is None else frame.mcs,
        # The code of true is 0.
        not frame.short_guard,
        not frame.aggregated,
        not frame.pulse_hit,
        not frame.rescued,
        not frame.retried,
        frame.level_db,
        not frame.checksum_ok,
        int.from_bytes(frame.data[-_CHECKSUM:], "little"),
    )
    data = frame.data[:-_CHECKSUM]
    # The end of the dict, and a vector of bytes.
    vector = struct.pack(">BBBIBx", 6, 10, 0, len(data), 1)
    return pmt.deserialize_str(b"\x07" + _DICT.pack(*arguments) + vector + data)


def pdu_record(pdu: Any) -> bytes:
    """The pcap record of a PDU, ours or gr-ieee802-11's."""
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise ValueError("a message must be a PDU of bytes, as wifi_rx sends")
    fields = pmt.car(pdu) if pmt.is_dict(pmt.car(pdu)) else pmt.make_dict()

    def field(key: str, default: Any = None) -> Any:
        value = pmt.dict_ref(fields, pmt.intern(key), pmt.PMT_NIL)
        return default if pmt.is_null(value) else pmt.to_python(value)

    mcs, encoding, stamp = field("mcs", -1), field("encoding"), field("rx_time")
    # gr-ieee802-11 gives neither a time nor a width, and 802.11p is on its own frequencies.
    frequency = field("nominal frequency")
    bandwidth = field("bandwidth", 10e6 if 5.855e9 <= (frequency or 0) <= 5.925e9 else 20e6)
    coded = LEGACY_RATES[encoding] if encoding in range(len(LEGACY_RATES)) else None
    radio = Radio(
        seconds=time.time() if stamp is None else sum(stamp),
        bit_rate=field("bit rate", coded and coded.bit_rate(bandwidth)),
        snr_db=field("snr"),
        frequency=frequency,
        bandwidth=bandwidth,
        mcs=mcs if mcs >= 0 else None,
        short_guard=field("short guard", False),
        aggregate=field("sample") if field("aggregated") else None,
        level_db=field("level"),
        checksum_ok=field("checksum ok", True),
        pulse_hit=field("pulse hit", False),
        rescued=field("rescued", False),
        retried=field("retried", False),
    )
    data = bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
    if radio.checksum_ok:
        return record(with_checksum(data), radio)
    return record(data + struct.pack("<I", field("checksum", 0) % 2**32), radio)
