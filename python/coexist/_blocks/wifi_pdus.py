# SPDX-License-Identifier: GPL-3.0-or-later
"""The PDUs of ``wifi_rx``, with the keys and the types of gr-ieee802-11's.

They are written in PMT's serial format and read back with one call. Building them value by value
takes ten times as long, and longer than decoding the frame.
"""

import struct
from typing import Any

import numpy as np
import pmt

from .._wifi.pcap import Radio
from .._wifi.receiver import WifiFrame
from .._wifi.tuning import Mark

_LINK_TYPE = 105
_CHECKSUM = 4
# Carriers -26 to 26, without DC.
_USED = np.r_[6:32, 33:59]
_TRUE, _FALSE, _END, _PAIR = b"\x00", b"\x01", b"\x06", b"\x07"
_INTEGER, _DOUBLE, _COUNT = struct.Struct(">Bi"), struct.Struct(">Bd"), struct.Struct(">BQ")
_VECTOR, _BYTES, _COMPLEX = struct.Struct(">BBIBx"), 0, 10
_KEYS = (
    *("dlt", "frame bytes", "encoding", "snr", "nominal frequency", "frequency offset", "csi"),
    *("sample", "rx_time", "bandwidth", "bit rate", "mcs", "short guard", "aggregated"),
    *("pulse hit", "retried"),
)
_ENTRIES = [struct.pack(">BBBH", 9, 7, 2, len(key)) + key.encode() for key in _KEYS]


def frame_pdu(frame: WifiFrame, mark: Mark, frequency: float, bandwidth: float) -> Any:
    """A dict, and the frame without its checksum. `frequency` serves if the mark has none."""
    whole, part = divmod(mark.seconds, 1) if mark.seconds > 0 else (0, 0)
    flags = frame.short_guard, frame.aggregated, frame.pulse_hit, frame.retried
    values = (
        _INTEGER.pack(3, _LINK_TYPE),
        _COUNT.pack(11, len(frame.data)),
        _COUNT.pack(11, frame.encoding),
        _DOUBLE.pack(4, frame.snr_db),
        _DOUBLE.pack(4, frequency if mark.frequency is None else mark.frequency),
        _DOUBLE.pack(4, frame.freq_offset),
        _VECTOR.pack(10, _COMPLEX, len(_USED), 1) + frame.channel[_USED].astype(">c8").tobytes(),
        _COUNT.pack(11, frame.sample),
        struct.pack(">BIBQBd", 12, 2, 11, whole % 2**64, 4, part),
        _DOUBLE.pack(4, bandwidth),
        _DOUBLE.pack(4, frame.bit_rate),
        _INTEGER.pack(3, -1 if frame.mcs is None else frame.mcs),
        *(_TRUE if flag else _FALSE for flag in flags),
    )
    data = frame.data[:-_CHECKSUM]
    body = _VECTOR.pack(10, _BYTES, len(data), 1) + data
    return pmt.deserialize_str(b"".join([_PAIR, *map(bytes.__add__, _ENTRIES, values), _END, body]))


def read_pdu(pdu: Any) -> tuple[bytes, Radio]:
    """The frame in a PDU, ours or gr-ieee802-11's, and what its dict says of the radio."""
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise ValueError("a message must be a PDU of bytes, as wifi_rx sends")
    fields = pmt.car(pdu) if pmt.is_dict(pmt.car(pdu)) else pmt.make_dict()

    def field(key: str, default: Any = None) -> Any:
        value = pmt.dict_ref(fields, pmt.intern(key), pmt.PMT_NIL)
        return default if pmt.is_null(value) else pmt.to_python(value)

    mcs = field("mcs", -1)
    return bytes(pmt.u8vector_elements(pmt.cdr(pdu))), Radio(
        seconds=sum(field("rx_time", (0,))),
        bit_rate=field("bit rate"),
        snr_db=field("snr"),
        frequency=field("nominal frequency"),
        bandwidth=field("bandwidth", 20e6),
        mcs=mcs if mcs >= 0 else None,
        short_guard=field("short guard", False),
        aggregate=field("sample") if field("aggregated") else None,
    )
