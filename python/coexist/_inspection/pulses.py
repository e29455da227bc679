# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of pulses. It waits in a temporary file until the radars have their numbers."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._recordings.writer import Note, Writer
from .._tracking.sample_cleaner import TREATMENTS
from .._tracking.spool import Spool
from .descriptors import Words, band
from .radars import InspectedRadar
from .spans import Indices, Mask

PULSE_LABEL = "radar pulse"
_TREATMENTS = np.array([*TREATMENTS, "none"])
# Rows that are handled at once.
_CHUNK = 1 << 12


class MeasuredPulse(NamedTuple):
    """A row of the table.

    Attributes:
        time: Seconds from the first sample to its start, with any gaps of known length.
        sample: Its first sample in the recording.
        width: Seconds between the points at half its amplitude.
        frequency: Hertz from the recording's centre to its own.
        bandwidth: Hertz: its sweep, or one over its width.
        level_db: Its power over the link's.
        radar: The `InspectedRadar.number`, or 0 if it fits no radar.
        echo: Whether it is an echo of that radar's pulse.
        treatment: ``"subtracted"``, ``"partly blanked"``, ``"blanked"``, ``"excised"``, or
            ``"none"`` if the canceller did not detect it.
    """

    time: float
    sample: int
    width: float
    frequency: float
    bandwidth: float
    level_db: float
    radar: int
    echo: bool
    treatment: str


def _row_type(treatment: str) -> np.dtype[np.void]:
    types = "f8", "i8", "f8", "f8", "f8", "f8", "i8", "?", treatment
    return np.dtype(list(zip(MeasuredPulse._fields, types, strict=True)))


PULSE_ROW, _SPOOLED = _row_type("U14"), _row_type("i1")


class PulseSpool:
    """Takes pulses with their radars' keys and levels against full scale."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._rows = Spool[NDArray[np.void]]()

    def add(self, words: Words, keys: Indices, echo: Mask, bandwidth: NDArray[np.float64]) -> None:
        """`bandwidth` is that of a pulse's kind, in hertz, or 0."""
        rows, rate, before = np.zeros(len(words), _SPOOLED), self._rate, words["width"] / 2 - 0.5
        rows["time"] = np.maximum(words["time"] - before, 0) / rate
        rows["sample"] = np.rint(words["centre"] - before).clip(0)
        rows["width"], rows["frequency"] = words["width"] / rate, words["frequency"] * rate
        rows["bandwidth"] = np.where(bandwidth, bandwidth, band(words).clip(0, 1) * rate)
        rows["level_db"] = 10 * np.log10(words["power"])
        rows["radar"], rows["echo"], rows["treatment"] = keys, echo, words["treatment"]
        self._rows.add(rows[np.argsort(rows["sample"], kind="stable")])

    def replay(
        self, radars: Mapping[int, InspectedRadar], link_db: float
    ) -> Iterator[MeasuredPulse]:
        """In order, with the numbers of the `radars` and levels against the link's."""
        numbers, names = {key: radar.number for key, radar in radars.items()}, _TREATMENTS.tolist()
        for rows in self._rows:
            for *measured, level_db, key, echo, how in rows.tolist():
                row = *measured, level_db - link_db, numbers.get(key, 0), echo, names[how]
                yield MeasuredPulse._make(row)


class PulseTable:
    """Gathers pulses into an array of `PULSE_ROW`, which takes far less memory than they do."""

    def __init__(self) -> None:
        self._parts: list[NDArray[np.void]] = []
        self._rows: list[MeasuredPulse] = []

    def append(self, pulse: MeasuredPulse) -> None:
        """Take the next."""
        if len(self._rows) == _CHUNK:
            self._parts.append(np.array(self._rows, PULSE_ROW))
            self._rows = []
        self._rows.append(pulse)

    def finish(self) -> NDArray[np.void]:
        """All of them."""
        return np.concatenate([*self._parts, np.array(self._rows, PULSE_ROW)])


def annotator(writer: Writer, rate: float) -> Callable[[MeasuredPulse], None] | None:
    """A `Survey`'s `on_pulse` that labels the pulses in a recording, if its format holds labels."""

    def annotate(pulse: MeasuredPulse) -> None:
        level_db, half = round(pulse.level_db, 1), pulse.bandwidth / 2
        source = f"{'echo of ' * pulse.echo}radar {pulse.radar}" if pulse.radar else "no radar"
        note = Note(
            math.floor(pulse.frequency - half),
            math.ceil(pulse.frequency + half),
            f"{source}; {level_db} dB; {pulse.treatment}",
            {"radar": pulse.radar, "level_db": level_db, "treatment": pulse.treatment},
        )
        writer.annotate(pulse.sample, math.ceil(pulse.width * rate), PULSE_LABEL, note)

    return annotate if writer.annotates else None


def write_csv(stream: BinaryIO, table: NDArray[np.void]) -> None:
    """With a heading, and times to a nanosecond."""
    formats = ".9f", "d", ".4e", ".0f", ".0f", ".1f", "d", "d", "s"
    stream.write(f"{','.join(MeasuredPulse._fields)}\n".encode())
    for first in range(0, len(table), _CHUNK):
        rows = table[first : first + _CHUNK].tolist()
        stream.write("".join(f"{','.join(map(format, row, formats))}\n" for row in rows).encode())
