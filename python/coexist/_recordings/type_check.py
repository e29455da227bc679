# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a wrong sample type, and the right one, by minimum description length.

A signal's values crowd into a few octaves. Under a wrong type, bytes of low significance stand in
for those of high, so the values scatter and take more bits to describe.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .plausible import why_not_iq
from .samples import SAMPLE_TYPES, Samples, SampleType

# A whole number of samples of every type, and one sample of the widest.
_ROW, _WIDEST = 48, 16
# The bytes of each channel that are judged, and the fewest that will do at the end of a short file.
_WANTED, _LEAST = 1024 * _ROW, 2048
# Bits a byte that another type must save to be believed with no other evidence.
_CONVINCING = 0.75
# And where the values are plainly not IQ as they are.
_BETTER = 0.05
# The bytes, and the different samples, that the comparison needs with no other evidence.
_SURE, _VARIED = 8192, 32


@dataclass(frozen=True)
class Misfit:
    """Why bytes are not IQ of the type that they were read as, and a type that fits, if any."""

    cause: str
    likely: SampleType | None


def _entropy(symbols: NDArray[Any]) -> float:
    shares = np.unique(symbols, return_counts=True)[1] / symbols.size
    return float(-np.sum(shares * np.log2(shares)))


def _bits_per_value(stored: NDArray[Any], sample_type: SampleType, clipping: bool) -> float:
    """The cost of coding where each value's highest and lowest set bits are, and all between."""
    with np.errstate(invalid="ignore"):
        values = stored.astype(float) - np.ceil(sample_type.zero)
    finite = np.isfinite(values)
    values[~finite] = 0
    # So that `clipping` does not speak against a type, the extremes get a code of their own.
    ends = clipping & ((values == values.min()) | (values == values.max()))
    fractions, octaves = np.frexp(np.where(ends, 0, abs(values)))
    digits = np.ldexp(fractions, 53).astype(np.int64)
    # The sign takes the place of the leading one, and the last one is implied.
    free = np.where(digits, np.maximum(53 - np.frexp(digits & -digits)[1], 1), 0)
    bits = np.where(finite, free + ends, 4 * sample_type.size).mean()
    return float(_entropy(64 * octaves + free + 63 * ends) + bits)


def _bits_per_byte(data: bytes, sample_type: SampleType, clipping: bool, channels: int) -> float:
    """Each channel has its own code, or unequal levels would favour a type that spans them."""
    stored = sample_type.components(data).reshape(-1, channels, 2).swapaxes(0, 1)
    bits = sum(_bits_per_value(each, sample_type, clipping) for each in stored)
    return bits / (channels * sample_type.size / 2)


def _can_compare(samples: Samples, stated: SampleType, channels: int) -> bool:
    """Whether the cost alone can convict a type."""
    return (
        # Other bytes do not pass for sensible floats.
        np.dtype(stated.component).kind != "f"
        and len(samples) * stated.size >= _SURE * channels
        # A test pattern may be cheap in any type, and a real signal's Q passes for an empty byte.
        and len(np.unique(samples)) >= _VARIED
        and bool(np.ptp(samples.imag))
    )


def _live(data: bytes, sample_type: SampleType, channels: int) -> bytes:
    """Without the channels that are stuck at one value, such as NaN, unless all are."""
    stored = np.frombuffer(data, np.uint8).reshape(-1, channels, sample_type.size)
    varies = (stored != stored[0]).any(axis=(0, 2))
    return stored[:, varies].tobytes() if varies.any() else data


def _misfit(data: bytes, stated: SampleType, guessed: bool, channels: int) -> Misfit | None:
    cause = why_not_iq(_live(data, stated, channels), stated, guessed)
    if not cause and not _can_compare(stated.decode(data), stated, channels):
        return None
    most = _bits_per_byte(data, stated, not cause, channels) - (_BETTER if cause else _CONVINCING)
    costs = {
        each: _bits_per_byte(data, each, not cause, channels) for each in SAMPLE_TYPES.values()
    }
    for each in sorted(costs, key=costs.__getitem__):
        if costs[each] < most and not why_not_iq(_live(data, each, channels), each, True):
            return Misfit(cause or "they are scattered as no signal's are", each)
    return Misfit(cause, None) if cause else None


class TypeCheck:
    """Judges the first bytes that are not silence. The type is `guessed` if the file has none."""

    def __init__(self, stated: SampleType, guessed: bool, channels: int = 1) -> None:
        self._stated, self._guessed, self._channels = stated, guessed, channels
        self._kept = self._rest = b""
        self._done = False

    def add(self, data: bytes) -> Misfit | None:
        """Takes the next bytes. A misfit is returned once at most."""
        if self._done:
            return None
        data = self._rest + data
        row, period = _ROW * self._channels, _WIDEST * self._channels
        whole = len(data) - len(data) % row
        rows = np.frombuffer(data, np.uint8, whole).reshape(-1, row)
        self._rest = data[whole:]
        # Silence repeats itself in any type.
        self._kept += rows[(rows[:, period:] != rows[:, :-period]).any(axis=1)].tobytes()
        return self.finish() if len(self._kept) >= _WANTED * self._channels else None

    def finish(self) -> Misfit | None:
        """Judges what there is, unless that has been done."""
        data, self._kept, self._done = self._kept[: _WANTED * self._channels], b"", True
        if len(data) < _LEAST * self._channels:
            return None
        return _misfit(data, self._stated, self._guessed, self._channels)
