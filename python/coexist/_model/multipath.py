# SPDX-License-Identifier: GPL-3.0-or-later
"""Rayleigh multipath from one transmitter to each of a receiver's antennas."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .arrays import ComplexArray, complex_normal
from .kernels import KERNELS

MAX_ANTENNAS = 4
# In samples. It bounds the filters, whose cost grows with it.
MAX_DELAY_SPREAD = 1000
# In seconds: that of an office.
USUAL_DELAY_SPREAD = 50e-9
# The profile ends after so many delay spreads, where it has fallen by 30 dB.
_SPREADS = 7
# Paths lie this close, in delay spreads and in samples, so that they act as a continuum.
_STEP_IN_SPREADS, _STEP_IN_SAMPLES = 1 / 8, 1 / 2
# Samples by which the interpolating kernel rings ahead of a path.
_KERNEL, _LEAD = KERNELS["hann-16"], 16


def rayleigh_paths(rng: np.random.Generator, spread: float) -> ComplexArray:
    """The gains of evenly spaced paths, whose mean powers add up to 1 and fall exponentially.

    `spread` is the rms delay in those spaces. With 0 there is one path, of a random phase.
    """
    if not spread:
        return np.exp(2j * np.pi * rng.random(1))
    profile = np.exp(-np.arange(round(_SPREADS * spread) + 1) / spread / 2)
    return profile / np.linalg.norm(profile) * complex_normal(rng, len(profile))


@dataclass(frozen=True, eq=False)
class Multipath:
    """A fixed filter for each antenna, in the rows of `taps`. Tap `lead` is no delay."""

    taps: ComplexArray
    lead: int

    @property
    def memory(self) -> int:
        """How many earlier samples reach an output."""
        return self.taps.shape[1] - self.lead - 1

    @property
    def peak_gain(self) -> float:
        """The most by which any signal's peak can grow."""
        return float(abs(self.taps).sum(axis=1).max())

    def filtered(self, samples: ComplexArray) -> ComplexArray:
        """A row for each antenna, without the first `memory` and the last `lead` samples."""
        return np.array([np.convolve(samples, taps, "valid") for taps in self.taps])

    def streamed(self, blocks: Iterable[ComplexArray]) -> Iterator[ComplexArray]:
        """The same for a whole stream, which keeps its length and its timing."""
        held: ComplexArray = np.zeros(self.memory, complex)
        for block in blocks:
            held = np.concatenate([held, block])
            if (ready := len(held) - self.memory - self.lead) > 0:
                yield self.filtered(held)
                held = held[ready:]
        if len(held) > self.memory:
            yield self.filtered(np.pad(held, (0, self.lead)))


@dataclass(frozen=True)
class Antennas:
    """So many, behind multipath whose rms `delay_spread` is in samples; None is no multipath."""

    count: int = 1
    delay_spread: float | None = None

    @property
    def rows(self) -> tuple[int, ...]:
        """The shape of their samples, ahead of time. One antenna has no axis of its own."""
        return (self.count,) if self.count > 1 else ()

    def generators(self, *key: int) -> list[np.random.Generator]:
        """One for each antenna, so that what it draws does not depend on how many there are."""
        return [np.random.default_rng((*key, antenna)) for antenna in range(self.count)]

    def multipath(self, *key: int) -> Multipath:
        """Independent paths of unit mean power to each, drawn from `key`."""
        spread = self.delay_spread or 0.0
        step = min(_STEP_IN_SPREADS * spread, _STEP_IN_SAMPLES)
        gains = [rayleigh_paths(rng, step and spread / step) for rng in self.generators(*key)]
        if not step:
            return Multipath(np.array(gains), 0)
        times = _LEAD + step * np.arange(len(gains[0]), dtype=float)
        length = math.ceil(times[-1]) + _LEAD
        return Multipath(np.array([_KERNEL(times, row, length) for row in gains]), _LEAD)


def make_antennas(antennas: int, delay_spread: float | None, samp_rate: float | None) -> Antennas:
    """Several antennas have the usual spread unless given one: with no rate, that is a sample."""
    count = _checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
    if delay_spread is not None:
        return Antennas(count, _checks.number("delay_spread", delay_spread, 0, MAX_DELAY_SPREAD))
    if count == 1:
        return Antennas()
    usual = 1.0 if samp_rate is None else USUAL_DELAY_SPREAD * samp_rate
    return Antennas(count, min(usual, MAX_DELAY_SPREAD))
