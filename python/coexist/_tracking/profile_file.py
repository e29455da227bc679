# SPDX-License-Identifier: GPL-3.0-or-later
"""The file of a radar profile: JSON, as docs/profiles.md lays it out."""

import json
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._native import core
from .stored_pulse import LONGEST, StoredPulse

FORMAT, VERSION = "gr-coexist radar profile", 1
# The most pulses of the greatest length take less, however they are indented.
MOST_BYTES = 1 << 27
_SHORTEST = 16
# Pulses are of unit energy. Far from that, or from these variances, single precision fails.
_ENERGIES, _VARIANCES, _LARGEST_MISFIT = (1e-3, 1e3), (1e-15, 1e3), 1e6


def storable(pulse: StoredPulse) -> StoredPulse | None:
    """A learnt pulse within the file's limits, or None for one whose fit had diverged."""
    with np.errstate(all="ignore"):
        energy = np.sum(abs(pulse.values) ** 2) / 2
    if not (_ENERGIES[0] < energy < _ENERGIES[1] and abs(pulse.misfit).max() < _LARGEST_MISFIT):
        return None
    return pulse._replace(variance=float(np.clip(pulse.variance, *_VARIANCES)))


def _listed(values: NDArray[np.float32]) -> list[float]:
    """With the digits that single precision needs."""
    return [float(f"{value:.9g}") for value in values.tolist()]


def encode(samp_rate: float | None, pulses: Sequence[StoredPulse]) -> bytes:
    """The whole file."""
    entries = [
        {
            "core": [pulse.begin, pulse.end],
            "variance": pulse.variance,
            "agile": pulse.agile,
            "real": _listed(pulse.values.real),
            "imag": _listed(pulse.values.imag),
            "misfit": _listed(pulse.misfit),
        }
        for pulse in pulses
    ]
    fields = {"format": FORMAT, "version": VERSION, "sample_rate": samp_rate, "pulses": entries}
    return json.dumps(fields, allow_nan=False).encode() + b"\n"


def _field(fields: Any, key: str) -> Any:
    if not isinstance(fields, dict) or key not in fields:
        raise ValueError(f"{key} is missing")
    return fields[key]


def _reals(fields: Any, key: str, count: int | None = None) -> NDArray[np.float64]:
    return _checks.vector(key, _field(fields, key), count).real


def _pulse(fields: Any) -> StoredPulse:
    misfit = _reals(fields, "misfit")
    length = _checks.integer("the length of misfit", len(misfit), _SHORTEST, LONGEST)
    values = _reals(fields, "real", 2 * length) + 1j * _reals(fields, "imag", 2 * length)
    with np.errstate(over="ignore"):
        _checks.number("the energy", float(np.sum(abs(values) ** 2)) / 2, *_ENERGIES)
    _checks.number("the largest misfit", float(abs(misfit).max()), 0, _LARGEST_MISFIT)
    span = _field(fields, "core")
    if not isinstance(span, list) or len(span) != 2:
        raise ValueError(f"core must be two integers, not {reprlib.repr(span)}")
    begin = _checks.integer("the core's start", span[0], 1, length - 1)
    return StoredPulse(
        values.astype(np.complex64),
        begin,
        _checks.integer("the core's end", span[1], begin + 1, length),
        _checks.number("variance", _field(fields, "variance"), *_VARIANCES),
        misfit.astype(np.float32),
        _checks.flag("agile", _field(fields, "agile")),
    )


def decode(data: bytes) -> tuple[float | None, list[StoredPulse]]:
    """The sample rate and the pulses. A `ValueError` says what is wrong."""
    try:
        fields = json.loads(data) if len(data) <= MOST_BYTES else None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON, or is cut short ({error})") from None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError("it is not a radar profile; make one with --save-profile")
    place = ""
    try:
        if (version := _checks.integer("version", _field(fields, "version"), 1)) > VERSION:
            raise ValueError(
                f"it is of version {version}; upgrade gr-coexist, which reads {VERSION}"
            )
        rate, entries = _field(fields, "sample_rate"), _field(fields, "pulses")
        rate = None if rate is None else _checks.positive("sample_rate", rate)
        if not isinstance(entries, list) or len(entries) > core.PulseCanceller.most_stored:
            raise ValueError(f"pulses must be a list of at most {core.PulseCanceller.most_stored}")
        pulses = []
        for number, entry in enumerate(entries, 1):
            place = f"in pulse {number}, "
            pulses.append(_pulse(entry))
    except (OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{place}{error}") from None
    return rate, pulses
