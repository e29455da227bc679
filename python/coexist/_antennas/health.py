# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the channels can be combined: alive, distinct, and from one oscillator and clock."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._model.arrays import ComplexArray, RealArray
from .filters import CELL, LAGS

CONSTANT, DEAD, DUPLICATE, INCOHERENT, DRIFTING = FAULTS = (
    "is dead: its samples never change",
    "is dead: it shows only noise while antenna {} receives",
    "is a copy of antenna {}",
    f"is not coherent with antenna {{}}, or is more than {LAGS // 2 - 1} samples apart from it",
    "is not coherent with antenna {}: its phase drifts, as with an oscillator of its own",
)
_SOUND = ""

# Cells in a stretch that is examined.
_STRETCH = 32
# A signal lies this far over the floor, where a dead channel stays under the second factor.
_SIGNAL, _FLAT = 30, 1.5
# The least share of a signal that another antenna predicts. Chance gives a hundredth.
_LEAST_SHARED = 0.15
# No two receivers agree this closely, since each has its own noise.
_COPIED = 1e-7
# Radians from one half of a stretch to the other: 300 Hz at 20 MS/s.
_DRIFT = 0.05
# Hops that must agree on a fault, and those between looks at channels that have proved sound.
_VOTES, _REST = 3, 16


def _delayed(samples: ComplexArray) -> ComplexArray:
    """A column for each lag on either side of `_centred`."""
    return sliding_window_view(samples.astype(complex), LAGS + 1)


def _centred(samples: ComplexArray) -> ComplexArray:
    return samples[LAGS // 2 : -LAGS // 2].astype(complex)


def _copied(one: ComplexArray, other: ComplexArray) -> bool:
    """Whether they differ only by a factor and a few whole samples."""
    columns, target = _delayed(one), _centred(other)
    energies = (abs(columns) ** 2).sum(axis=0) * np.vdot(target, target).real
    return bool((abs(target.conj() @ columns) ** 2 > (1 - _COPIED) * energies).any())


def _shared(one: ComplexArray, other: ComplexArray) -> tuple[float, float]:
    """The share of `other` that a filter predicts from `one`, in the better half, and the phase by
    which that filter is off in the other half, where it fits there too."""
    halves = [
        (_delayed(a - a.mean()), _centred(b - b.mean()))
        for a, b in zip(np.split(one, 2), np.split(other, 2), strict=True)
    ]
    columns, target = halves[0]
    normal = columns.conj().T @ columns
    normal += np.eye(LAGS + 1) * (1e-6 * normal[0, 0].real + np.finfo(float).tiny)
    taps = np.linalg.solve(normal, columns.conj().T @ target)
    fits = [
        np.vdot(columns @ taps, target)
        / (np.linalg.norm(columns @ taps) * np.linalg.norm(target) + np.finfo(float).tiny)
        for columns, target in halves
    ]
    return float(abs(fits[0])) ** 2, float(np.angle(fits[1])) if abs(fits[1]) ** 2 > 0.9 else np.nan


@dataclass
class _Record:
    """The latest findings on one antenna."""

    fault: str = _SOUND
    against: int = 0
    votes: int = 0
    drifts: list[float] = field(default_factory=list)
    was_sound: bool = False

    def note(self, fault: str, against: int) -> None:
        self.votes = self.votes + 1 if fault == self.fault else 1
        self.fault, self.against = fault, against
        self.was_sound |= fault == _SOUND

    def drifting(self, drift: float) -> bool:
        """A moving station turns the phase too, but not by the same every time."""
        if not np.isnan(drift):
            self.drifts = [*self.drifts[1 - _VOTES :], drift]
        steady = len(self.drifts) > 1 and np.ptp(self.drifts) < abs(np.mean(self.drifts)) / 2
        return steady and min(map(abs, self.drifts)) > _DRIFT

    def proven(self, ended: bool) -> bool:
        certain = self.fault in (CONSTANT, DUPLICATE) or (ended and not self.was_sound)
        return self.fault != _SOUND and (certain or self.votes >= _VOTES)


class Health:
    """Follows the channels from hop to hop. A fault ends when the channel is sound again."""

    def __init__(self, antennas: int) -> None:
        self._records = [_Record() for _ in range(antennas)]
        self._hops = 0
        self._ended = False

    def examine(self, samples: ComplexArray, power: RealArray, *, ended: bool) -> None:
        """Look at a hop, with the power of its cells. If `ended`, there may be no further proof."""
        self._ended = ended
        count = power.shape[1] // _STRETCH
        if count < 2:
            return
        self._hops += 1
        alive = [row for row, each in enumerate(power) if each.max() > each.min()]
        alive += [row for row in range(len(power)) if row not in alive and samples[row].std()]
        if not alive:
            return
        for row, record in enumerate(self._records):
            if row not in alive:
                record.note(CONSTANT, row)
            elif record.fault == CONSTANT:
                record.fault = _SOUND
        sound = all(each.was_sound and not each.fault for each in self._records[1:])
        if not sound or self._hops % _REST == 0:
            levels = power[:, : count * _STRETCH].reshape(len(power), count, -1)
            self._compare(samples, levels, sorted(alive))

    def _compare(self, samples: ComplexArray, levels: RealArray, alive: list[int]) -> None:
        floors = np.maximum(levels.reshape(len(levels), -1, 8).mean(axis=2).min(axis=1), 1e-37)
        rises = levels.mean(axis=2, dtype=float) / floors[:, None]
        # The loudest stretch that is level, and so holds one source.
        steady = (levels[alive].min(axis=2) / floors[alive, None].astype(float)).sum(axis=0)
        loud, quiet = steady.argmax(), rises[alive].sum(axis=0).argmin()
        size = _STRETCH * CELL
        louds, quiets = (samples[:, at * size :][:, :size] for at in (loud, quiet))
        best = max(alive, key=lambda row: rises[row, loud])
        heard = rises[best, loud] > _SIGNAL
        earlier: list[int] = []
        for row in alive:
            record = self._records[row]
            if copies := [other for other in earlier if _copied(quiets[other], quiets[row])]:
                record.note(DUPLICATE, copies[0])
                continue
            if heard and rises[row].max() < _FLAT * np.median(rises[row]) < _SIGNAL / 4:
                if _shared(quiets[best], quiets[row])[0] < _LEAST_SHARED:
                    record.note(DEAD, best)
                    continue
            if earlier and min(rises[[earlier[0], row], loud]) > _SIGNAL / 4:
                share, drift = _shared(louds[earlier[0]], louds[row])
                drifting = record.drifting(drift)
                fault = INCOHERENT if share < _LEAST_SHARED else DRIFTING if drifting else _SOUND
                record.note(fault, earlier[0])
            elif record.fault == DUPLICATE or (heard and record.fault == DEAD):
                record.note(_SOUND, row)
            earlier.append(row)

    def faults(self) -> dict[int, str]:
        """What is wrong with each antenna that has a proven fault."""
        return {
            row: f"antenna {row} {record.fault.format(record.against)}"
            for row, record in enumerate(self._records)
            if record.proven(self._ended)
        }

    def strangers(self) -> list[int]:
        """The antennas whose samples do not belong with the first one's."""
        return [row for row in self.faults() if self._records[row].fault == INCOHERENT]

    def usable(self) -> list[int]:
        """The first that is not constant stays, whatever its fault: it may alone hear the link."""
        faults = self.faults()
        rows = [row for row, record in enumerate(self._records) if record.fault != CONSTANT]
        return [rows[0], *(row for row in rows[1:] if row not in faults)]
