# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording of several antennas through the combiner."""

from collections.abc import Iterator

import numpy as np

from .._model.arrays import ComplexArray
from .._recordings import Recording, RecordingError
from .._recordings.base import BLOCK
from .hops import MOST_ANTENNAS, CombinedSamples, Hops

# The rows that `Lanes` gives. The other antennas follow.
FIRST, COMBINED = 0, 1


def check_antennas(recording: Recording) -> None:
    """Refuse more than can be combined."""
    if recording.antennas > MOST_ANTENNAS:
        raise RecordingError(
            f"{recording.name} has {recording.antennas} antennas, and at most {MOST_ANTENNAS} can"
            " be combined; take one with --antenna"
        )


class Lanes:
    """Reads a recording as rows in step: its first antenna, all combined, and each other antenna.

    One antenna, or the `first_only`, gives that row alone. `combined` counts the samples in which
    the latest reading combined them, and `strangers` has the rows that proved not to be coherent.
    """

    def __init__(self, recording: Recording, *, first_only: bool = False) -> None:
        check_antennas(recording)
        self.recording = recording
        self.count = 1 if first_only or recording.antennas == 1 else recording.antennas + 1
        self.combined = 0
        self.strangers: set[int] = set()
        self._warned: set[str] = set()

    def blocks(self, size: int = BLOCK) -> Iterator[list[ComplexArray]]:
        """The samples from the start. Each fault is warned of once, in any number of readings."""
        if self.count == 1:
            yield from ([np.atleast_2d(block)[0]] for block in self.recording.blocks(size))
            return
        hops, self.combined = Hops(self.recording.antennas, self._warned), 0
        waiting: ComplexArray = np.zeros((self.recording.antennas, 0), np.complex64)

        def rows(results: list[CombinedSamples]) -> Iterator[list[ComplexArray]]:
            nonlocal waiting
            self.strangers = {row + 1 for row in hops.strangers()}
            for result in results:
                self.combined += int(np.diff(result.combined).sum())
                (first, *others), waiting = np.split(waiting, [len(result.samples)], axis=1)
                if len(first):
                    yield [first, result.samples, *others]

        for block in self.recording.blocks(size):
            waiting = np.concatenate([waiting, block], axis=1)
            yield from rows(hops.take(block))
        yield from rows(hops.flush())

    def output(self, size: int = BLOCK) -> Iterator[ComplexArray]:
        """The combined row, or the only one."""
        return (rows[min(COMBINED, len(rows) - 1)] for rows in self.blocks(size))
