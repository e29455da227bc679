# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the channels can be combined: alive, distinct, and from one oscillator and clock."""

from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._model.arrays import ComplexArray, RealArray
from .filters import CELL, LAGS

# Each takes the antenna that it was compared with.
CONSTANT = "is dead: its samples never change"
DEAD = "is dead: it shows only noise while antenna {} receives"
DUPLICATE = "is a duplicate of antenna {}"
INCOHERENT = f"is not coherent with antenna {{}}, or more than {LAGS // 2} samples apart from it"
DRIFTING = "is not coherent with antenna {}: its phase drifts, as with an oscillator of its own"
_SOUND = ""

# Cells in a stretch that is examined, and in the quietest one, which gives the floor.
_STRETCH, _FLOOR = 32, 8
# Over the floor: the most that noise reaches, what is enough to compare, and what any live antenna
# would show some of.
_FLAT, _HEARD, _SIGNAL = 1.8, 8, 100
# The power of OFDM steps by a fifth from cell to cell, and that of a sweep by less than this.
_NOISE_LIKE = 0.08
# A lag at which only a link of under a tenth of the band is still correlated.
_LAG = 7
# The least share of a signal that another antenna predicts. Chance gives a hundredth.
_LEAST_SHARED = 0.15
# No two receivers agree this closely, since each has its own noise.
_COPIED = 1e-7
# Samples over which two oscillators are taken to stay in phase.
_SEGMENT = 112
# Cycles per sample: 300 Hz at 20 MS/s.
_DRIFT = 1.5e-5
# Stretches that must agree on a fault, and the hops between looks at channels that are sound.
_VOTES, _REST = 3, 16


def _delayed(samples: ComplexArray) -> ComplexArray:
    """A column for each lag on either side of `_centred`."""
    return sliding_window_view(samples.astype(complex), LAGS + 1)


def _centred(samples: ComplexArray) -> ComplexArray:
    return samples[LAGS // 2 : -LAGS // 2].astype(complex)


def _tone_like(samples: ComplexArray) -> bool:
    """A slow sweep is, and it turns the antennas' phases apart by itself."""
    values = samples - samples.mean(dtype=complex)
    return bool(abs(np.vdot(values[:-_LAG], values[_LAG:])) > np.vdot(values, values).real / 2)


def _copied(one: ComplexArray, other: ComplexArray) -> bool:
    """Whether they differ only by a factor and a few whole samples."""
    columns, target = _delayed(one), _centred(other)
    energies = (abs(columns) ** 2).sum(axis=0) * np.vdot(target, target).real
    return bool((abs(target.conj() @ columns) ** 2 > (1 - _COPIED) * energies).any())


def _shared(one: ComplexArray, other: ComplexArray) -> tuple[float, float]:
    """The share of `other` that a filter predicts from `one`, and the cycles per sample by which
    they drift apart. The filter is fitted to the first segment, and judged on each other one."""
    columns, target = _delayed(one - one.mean()), _centred(other - other.mean())
    normal = columns[:_SEGMENT].conj().T @ columns[:_SEGMENT]
    normal += np.eye(LAGS + 1) * (1e-3 * normal[0, 0].real + np.finfo(float).tiny)
    taps = np.linalg.solve(normal, columns[:_SEGMENT].conj().T @ target[:_SEGMENT])
    end = len(target) // _SEGMENT * _SEGMENT
    pair = np.array([columns @ taps, target])[:, _SEGMENT:end].reshape(2, -1, _SEGMENT)
    pair /= np.linalg.norm(pair, axis=2, keepdims=True) + np.finfo(float).tiny
    fits = (pair[0].conj() * pair[1]).sum(axis=1)
    drift = np.angle(np.vdot(fits[:-1], fits[1:])) / (2 * np.pi * _SEGMENT)
    return float(np.mean(abs(fits) ** 2)), float(drift)


class _Stretches:
    """A hop's `quiet` stretch, and its `louds`, the first of which `best` hears best."""

    def __init__(self, samples: ComplexArray, levels: RealArray, alive: list[int]) -> None:
        floors = levels.reshape(len(levels), -1, _FLOOR).mean(axis=2, dtype=float).min(axis=1)
        # Lost samples are zeros, and must not make a signal of the noise.
        means = levels.mean(axis=2, dtype=float)
        floors = np.where(floors > 0, floors, means.mean(axis=1) + np.finfo(float).tiny)[:, None]
        self._rises = means / floors
        # One that is loud and level most likely holds one source.
        level = levels.min(axis=2) / (levels.max(axis=2) + floors)
        # A slow sweep is more level still, and of no use.
        level *= abs(np.diff(levels[..., :_FLOOR])).mean(axis=2) > _NOISE_LIKE * means
        self._at = (level**2 * self._rises)[alive].sum(axis=0).argsort()[: -_VOTES - 1 : -1]
        places, size = [self._rises[alive].sum(axis=0).argmin(), *self._at], _STRETCH * CELL
        self.quiet, *self.louds = (samples[:, at * size :][:, :size] for at in places)
        self.best = max(alive, key=lambda row: self._rises[row, self._at[0]])

    def heard(self, *rows: int) -> list[ComplexArray]:
        """These antennas' samples in each loud stretch that all of them hear, and that is broad."""
        enough = self._rises[list(rows)].min(axis=0)[self._at] > _HEARD
        heard = (loud[list(rows)] for loud in compress(self.louds, enough))
        return [each for each in heard if not _tone_like(each[0])]

    def varies(self, row: int) -> bool:
        return bool(self._rises[row].max() > _FLAT)

    def dead(self, row: int) -> bool:
        """A link that never pauses is as flat as noise, but another antenna shares it."""
        if self.varies(row) or self._rises[self.best, self._at[0]] < _SIGNAL:
            return False
        pairs = ((each[self.best], each[row]) for each in (self.louds[0], self.quiet))
        return all(_shared(*pair)[0] < _LEAST_SHARED for pair in pairs)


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

    def compare(self, share: float, drift: float, against: int) -> None:
        """A moving station turns the phase too, but not by the same every time."""
        self.drifts = [*self.drifts[1 - _VOTES :], drift]
        steady = np.ptp(self.drifts) < abs(np.mean(self.drifts)) / 2
        drifts = steady and min(map(abs, self.drifts)) > _DRIFT
        self.note(INCOHERENT if share < _LEAST_SHARED else DRIFTING if drifts else _SOUND, against)

    def proven(self, ended: bool) -> bool:
        certain = self.fault in (CONSTANT, DUPLICATE) or (ended and self.fault == DEAD)
        return self.fault != _SOUND and (certain or self.votes >= _VOTES)


class Health:
    """Follows the channels from hop to hop. A fault ends when the channel is sound again."""

    def __init__(self, antennas: int) -> None:
        self._records = [_Record() for _ in range(antennas)]
        self._hops = 0
        self._ended = False

    def examine(self, samples: ComplexArray, power: RealArray, *, ended: bool) -> None:
        """Look at a hop, with the power of its cells. If `ended`, there may be no further proof."""
        self._ended, count = ended, power.shape[1] // _STRETCH
        alive = [
            row
            for row in range(len(power) if count > 1 else 0)
            if np.ptp(power[row]) or (samples[row] != samples[row, 0]).any()
        ]
        if not alive:
            return
        self._hops += 1
        for row, record in enumerate(self._records):
            if row not in alive:
                record.note(CONSTANT, row)
            elif record.fault == CONSTANT:
                self._records[row] = _Record()
        sound = all(each.was_sound and not each.fault for each in self._records[1:])
        if not sound or self._hops % _REST == 0:
            levels = power[:, : count * _STRETCH].reshape(len(power), count, -1)
            self._compare(_Stretches(samples, levels, alive), alive)

    def _compare(self, seen: _Stretches, alive: list[int]) -> None:
        earlier: list[int] = []
        for row in alive:
            record = self._records[row]
            if copied := [each for each in earlier if _copied(seen.quiet[each], seen.quiet[row])]:
                record.note(DUPLICATE, copied[0])
                continue
            if seen.dead(row):
                record.note(DEAD, seen.best)
                continue
            if record.fault == DUPLICATE or (record.fault == DEAD and seen.varies(row)):
                record.note(_SOUND, row)
            for pair in seen.heard(earlier[0], row) if earlier else ():
                record.compare(*_shared(*pair), earlier[0])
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
