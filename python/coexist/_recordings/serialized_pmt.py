# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's serialised PMTs as plain values, with no GNU Radio and a bound on depth."""

import struct
from typing import Any, NamedTuple

import numpy as np

# Real tags nest two or three deep.
MAX_DEPTH = 32

_CONSTANTS = {0: True, 1: False, 6: None}
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_SYMBOL, _COMPLEX, _NULL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 2, 5, 6, 7, 8, 9, 10, 12
_ELEMENTS = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8", "c8", "c16")


class Pair(NamedTuple):
    """A PMT pair, such as a PDU."""

    car: Any
    cdr: Any


class _Parser:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def _take(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._data):
            raise ValueError("a value is cut off")
        return self._data[self._at - count : self._at]

    def _number(self, layout: str) -> Any:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))[0]

    def entries(self, depth: int) -> dict[str, Any]:
        """A dictionary: a chain of pairs, whose links GNU Radio 3.8 wrote as pairs too."""
        found: dict[str, Any] = {}
        while (link := self._number("B")) != _NULL:
            if link not in (_DICT, _PAIR) or self._number("B") != _PAIR:
                raise ValueError("it is not a dictionary")
            key = str(self._value(depth + 1))
            found[key] = self._value(depth + 1)
        return found

    def _value(self, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise ValueError(f"it nests more than {MAX_DEPTH} deep")
        kind = self._number("B")
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind in _NUMBERS:
            return self._number(_NUMBERS[kind])
        if kind == _SYMBOL:
            return self._take(self._number(">H")).decode(errors="replace")
        if kind == _COMPLEX:
            return complex(self._number(">d"), self._number(">d"))
        if kind == _PAIR:
            return Pair(self._value(depth + 1), self._value(depth + 1))
        if kind == _DICT:
            self._at -= 1
            return self.entries(depth)
        if kind in (_VECTOR, _TUPLE):
            items = [self._value(depth + 1) for _ in range(self._number(">I"))]
            return items if kind == _VECTOR else tuple(items)
        if kind == _UNIFORM and (element := self._number("B")) < len(_ELEMENTS):
            dtype, count = np.dtype(_ELEMENTS[element]), self._number(">I")
            self._take(self._number("B"))
            data = self._take(count * dtype.itemsize)
            return np.frombuffer(data, dtype.newbyteorder(">")).astype(dtype)
        raise ValueError("a value has an unknown type")


def read_dict(data: bytes) -> dict[str, Any]:
    """The dictionary at the start of `data`. Anything else raises a ValueError."""
    return _Parser(data).entries(0)
