# SPDX-License-Identifier: GPL-3.0-or-later
"""Radar codes: one complex value per sample."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .arrays import ComplexArray, complex_normal

CODES = ("random", "barker", "chirp")
# Bounds the transforms that render a pulse; 100 us at 600 MS/s still fits.
MAX_PULSE_LEN = 65536
_BARKER = {
    len(signs): signs
    for signs in ("+-", "++-", "++-+", "+++-+", "+++--+-", "+++---+--+-", "+++++--++-+-+")
}


def barker(length: int) -> ComplexArray:
    """The binary code whose autocorrelation has no sidelobe above 1."""
    if length not in _BARKER:
        raise ValueError(f"code_len of a Barker code must be one of {list(_BARKER)}, not {length}")
    return np.array([1 if sign == "+" else -1 for sign in _BARKER[length]], complex)


def chirp(length: int) -> ComplexArray:
    """A linear sweep up through the whole band."""
    time = np.arange(length) - (length - 1) / 2
    sweep: ComplexArray = np.exp(1j * np.pi * time**2 / length)
    return sweep


def make_code(code: str | ArrayLike, code_len: int, seed: int | tuple[int, int]) -> ComplexArray:
    """The code of this name and length, or the given values whatever their length."""
    if not isinstance(code, str):
        values = _checks.vector("code", code)
        if not values.any() or len(values) > MAX_PULSE_LEN:
            raise ValueError(f"code must hold at most {MAX_PULSE_LEN} values, not all of them zero")
        return values
    length = _checks.integer("code_len", code_len, 1, MAX_PULSE_LEN)
    if _checks.choice("code", code, CODES) == "random":
        return complex_normal(np.random.default_rng(seed), length)
    return barker(length) if code == "barker" else chirp(length)


def make_code_changes(
    changes: Sequence[tuple[int, str | ArrayLike]], code_len: int, seed: int
) -> tuple[tuple[int, ComplexArray], ...]:
    """Pairs of a sample and a code, as `make_code` takes it. Each random code is a new one."""
    events = _checks.events("code_changes", changes, "code")
    return tuple(
        (sample, make_code(code, code_len, (seed, number)))
        for number, (sample, code) in enumerate(events, 1)
    )
