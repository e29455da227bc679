# SPDX-License-Identifier: GPL-3.0-or-later
"""Random values for any pulse of a train, whichever pulses were asked for before."""

import math

import numpy as np

from .arrays import ComplexArray, RealArray

# Gains with less correlation than this count as independent.
_UNCORRELATED = 1e-9
# Each use of a seed has a stream of its own.
PLACES, GAINS, JITTER, HOPS, PHASE_NOISE, GROUP, SIDELOBES, CODES = range(1, 9)
RADAR_PATHS, ECHO_PHASES, CLUTTER_PHASES, LINK_PATHS, NOISE = range(9, 14)


def uniform(key: tuple[int, ...], first: int, count: int, width: int) -> RealArray:
    """A row of `width` values in ``[0, 1)`` for each of `count` pulses from number `first`."""
    # This generator can jump to any pulse, and gives four numbers for each step of its counter.
    steps = -(-width // 4)
    bits = np.random.Philox(key, counter=first * steps % 2**256)
    return np.random.Generator(bits).random((count, 4 * steps))[:, :width]


def gaussian(key: tuple[int, ...], first: int, count: int, width: int) -> ComplexArray:
    """The same for circular Gaussian values of unit variance."""
    sizes, turns = np.split(uniform(key, first, count, 2 * width), 2, axis=1)
    values: ComplexArray = np.sqrt(-np.log1p(-sizes)) * np.exp(2j * np.pi * turns)
    return values


def autoregressive(
    key: tuple[int, ...], first: int, count: int, width: int, correlation: float
) -> ComplexArray:
    """The same, with each column first-order autoregressive.

    Pulses far apart are drawn on their own, and then the midpoints recursively, conditioned on
    their neighbours, so that the cost does not grow with the memory.
    """
    if correlation == 1 or not count:
        return np.tile(gaussian(key, 0, 1, width), (count, 1))
    memory = math.log(_UNCORRELATED) / math.log(correlation) if correlation else 1
    top = max(math.ceil(math.log2(memory)), 0)
    last = first + count - 1
    values = gaussian((*key, top), first >> top, (last >> top) - (first >> top) + 2, width)
    for level in reversed(range(top)):
        start, near = first >> level + 1, correlation ** (2**level)
        fresh = gaussian((*key, level), start, len(values) - 1, width)
        middle = near * (values[:-1] + values[1:]) + math.sqrt(1 - near**4) * fresh
        both = np.empty((2 * len(values) - 1, width), complex)
        both[::2], both[1::2] = values, middle / (1 + near**2)
        values = both[(first >> level) - 2 * start : (last >> level) - 2 * start + 2]
    return values[:count]
