# SPDX-License-Identifier: GPL-3.0-or-later
"""A canceller's messages as plain values. One that is malformed raises a ValueError."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from .._model.arrays import ComplexArray, RealArray
from .._tracking.report import STATES

# The strongest radars that are shown, each in a colour of its own.
MOST_RADARS = 8
# A rate outside these counts as unknown, since the plots' times could overflow.
_RATES = 1e-6, 1e15
# What the bindings raise for a PMT of the wrong type or range.
_PMT_ERRORS = TypeError, ValueError, RuntimeError, IndexError


@dataclass(frozen=True)
class Radar:
    """The keys of one radar, in the message's units."""

    id: int
    level_db: float
    isr_db: float
    pri: float
    pulse_width: float
    intervals: RealArray
    delays: RealArray
    dopplers: RealArray
    delay_profile: RealArray
    pulse: ComplexArray


@dataclass(frozen=True)
class Report:
    """A message of port ``radar``. `radar_count` includes those that `radars` leaves out."""

    state: str
    sample: int
    samp_rate: float | None
    residue_db: float
    clipping_db: float
    over_budget: int
    radars: tuple[Radar, ...]
    radar_count: int


def _field(message: Any, key: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
    """The value of a key, which must be there unless it has a default."""
    if not pmt.is_dict(message):
        raise ValueError("it, or one of its radars, is not a dict")
    value = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
    if pmt.is_null(value):
        if default is None:
            raise ValueError(f"it has no key {key!r}")
        return default
    try:
        return convert(value)
    except _PMT_ERRORS:
        raise ValueError(f"its {key!r} has the wrong type") from None


def _number(message: Any, key: str) -> float:
    return _field(message, key, pmt.to_double, math.nan)


def _reals(message: Any, key: str) -> RealArray:
    return np.array(_field(message, key, pmt.f64vector_elements, ()), float)


def _samples(vector: Any) -> ComplexArray:
    samples = np.array(pmt.c32vector_elements(vector), complex)
    samples[~np.isfinite(samples)] = 0
    return samples


def _radar(message: Any) -> Radar:
    return Radar(
        id=_field(message, "id", pmt.to_uint64, 0),
        level_db=_number(message, "level_db"),
        isr_db=_number(message, "isr_db"),
        pri=_number(message, "pri"),
        pulse_width=_number(message, "pulse_width"),
        intervals=_reals(message, "intervals"),
        delays=_reals(message, "delays"),
        dopplers=_reals(message, "dopplers"),
        delay_profile=_reals(message, "delay_profile"),
        pulse=_field(message, "pulse", _samples, np.zeros(0, complex)),
    )


def _items(vector: Any) -> list[Any]:
    return [pmt.vector_ref(vector, index) for index in range(pmt.length(vector))]


def read_report(message: Any) -> Report:
    """Only ``state`` and ``sample`` must be there."""
    state = _field(message, "state", pmt.symbol_to_string)
    if state not in STATES:
        raise ValueError(f"its state is none of {', '.join(STATES)}")
    rate, radars = _number(message, "samp_rate"), _field(message, "radars", _items, [])
    return Report(
        state=state,
        sample=_field(message, "sample", pmt.to_uint64),
        samp_rate=rate if _RATES[0] <= rate <= _RATES[1] else None,
        residue_db=_number(message, "residue_db"),
        clipping_db=_number(message, "clipping_db"),
        over_budget=_field(message, "over_budget", pmt.to_uint64, 0),
        radars=tuple(map(_radar, radars[:MOST_RADARS])),
        radar_count=len(radars),
    )


def read_pulse(message: Any) -> ComplexArray:
    """The samples in a message of port ``pulse``, with 0 for any that is not finite."""
    if not (pmt.is_pair(message) and pmt.is_c32vector(pmt.cdr(message))):
        raise ValueError("it is not a PDU of complex samples")
    return _samples(pmt.cdr(message))
