# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings made side by side, read as the antennas of one."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from .base import Recording
from .channel_fields import with_antennas
from .errors import warn
from .samples import CF32, Samples, SampleType


class FileSet(Recording):
    """The antennas of each of `parts` in turn, with the first's tags and metadata."""

    def __init__(self, name: str, parts: Sequence[Recording]) -> None:
        super().__init__(name, files=[file for part in parts for file in part.files])
        self.parts = list(parts)
        for part in parts:
            self.resources.enter_context(part)
        self._describe()

    def _describe(self) -> None:
        first = self.parts[0]
        self.rate, self.tags, self.gaps = first.rate, first.tags, first.gaps
        self.antennas = sum(part.antennas for part in self.parts)
        lengths = [part.length for part in self.parts if part.length is not None]
        self.length = min(lengths) if len(lengths) == len(self.parts) else None
        self.metadata = with_antennas(first.metadata, self.antennas)
        types = {getattr(part, "sample_type", CF32) for part in self.parts}
        # Whatever has been read fits in cf32.
        self.sample_type: SampleType = types.pop() if len(types) == 1 else CF32

    def rereadable(self) -> bool:
        return all(part.rereadable() for part in self.parts)

    def retype(self, sample_type: SampleType) -> None:
        for part in self.parts:
            part.retype(sample_type)
        self._describe()

    def _keep(self, antenna: int) -> None:
        part, index = [(each, at) for each in self.parts for at in range(each.antennas)][antenna]
        part.take_antenna(index)
        self.name, self.parts = part.name, [part]
        self._describe()

    def warn_of_lengths(self, lengths: Sequence[int | None]) -> None:
        """Warns if the parts' lengths differ. None is a part that goes on past the shortest."""
        if len(set(lengths)) > 1:
            listed = ", ".join(
                f"{part.name} has {'more' if length is None else format(length, ',')}"
                for part, length in zip(self.parts, lengths, strict=True)
            )
            warn(f"the antennas differ in length ({listed}); all are read to the shortest")

    def _pieces(self, size: int) -> Iterator[Samples]:
        done = 0
        streams = [part.blocks(size) for part in self.parts]
        for blocks in zip_longest(*streams, fillvalue=np.empty(0, np.complex64)):
            self._note_misreading()
            counts = [block.shape[-1] for block in blocks]
            if count := min(counts):
                cut = [block[..., :count] for block in blocks]
                yield np.vstack(cut) if len(cut) > 1 else cut[0]
            if count < max(counts):
                # Known lengths were compared on opening.
                if self.length is None:
                    ends = [None if n == size else done + n for n in counts]
                    pairs = zip(self.parts, ends, strict=True)
                    self.warn_of_lengths([part.length or end for part, end in pairs])
                return
            done += count
        self._note_misreading()

    def _note_misreading(self) -> None:
        self.misread = any(part.misread for part in self.parts)
