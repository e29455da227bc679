# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheduler's buffers as arrays. GNU Radio's own way defines a class on every call."""

import ctypes
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Buffers: TypeAlias = Sequence[NDArray[Any]]

_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
# One type for memory of any length; an array reaches only as far as its shape.
_Memory: Any = ctypes.c_char * (sys.maxsize // 2)


class Ports:
    """A block's inputs, or its outputs."""

    def __init__(self, signature: Any) -> None:
        self._signature = signature

    def arrays(self, capsules: Sequence[Any], counts: Sequence[int]) -> Buffers:
        """So many items from each of the addresses that the scheduler gives."""
        types = self._signature.port_types(len(capsules))
        return [
            np.ndarray(count, dtype, _Memory.from_address(_address(capsule, None)))
            for capsule, count, dtype in zip(capsules, counts, types, strict=True)
        ]
