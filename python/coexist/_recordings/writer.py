# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's writer has in common."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _interrupts
from .._staging import StagedFile
from .errors import explained, warn
from .samples import SampleType

_W = TypeVar("_W", bound="Writer")


class Note(NamedTuple):
    """An annotation's band in hertz from the centre, its comment, and coexist's own fields."""

    low: float
    high: float
    comment: str
    fields: Mapping[str, object]


class Writer:
    """Writes raw samples. The output appears only when the `with` block ends cleanly.

    A format with a header overrides `_begin` and `_finish`.
    """

    # Whether `_finish` goes back to fill in a header.
    rewinds = False
    annotates = False

    def __init__(self, path: Path | None, sample_type: SampleType, antennas: int = 1) -> None:
        self.name = "standard output" if path is None else str(path)
        self.sample_type = sample_type
        self.antennas = antennas
        self.length = 0
        self.clipped = 0
        self._path = path
        self._staged: list[StagedFile] = []
        self.resources = ExitStack()

    def _stage(self, path: Path | None) -> BinaryIO:
        staged = StagedFile(path, rewinds=self.rewinds)
        self.resources.callback(staged.discard)
        self._staged.append(staged)
        return staged.stream

    def _begin(self) -> None:
        """Writes to `self.stream` what precedes the samples."""

    def _finish(self) -> None:
        """Completes the output, now that `self.length` is known."""

    def _rewrite(self, position: int, header: bytes) -> None:
        """Returns to the end afterwards, since a shell may share the stream's position."""
        end = self.stream.tell()
        self.stream.seek(position)
        self.stream.write(header)
        self.stream.seek(end)

    def _store(self, data: bytes) -> None:
        self.stream.write(data)

    def write(self, samples: ArrayLike) -> None:
        """Takes the shape (n,), or (antennas, n) for several, which are stored interleaved."""
        block = np.asarray(samples, np.complex64)
        if self.antennas > 1 and block.shape[:-1] != (self.antennas,):
            raise ValueError(f"samples must have the shape ({self.antennas}, n), not {block.shape}")
        if self.antennas == 1 and block.ndim != 1:
            raise ValueError(f"samples must have one dimension, not the shape {block.shape}")
        if not self._staged:
            raise ValueError("a writer works only inside its `with` block")
        data, clipped = self.sample_type.encode(block.ravel("F"))
        with explained("write", self.name):
            self._store(data)
        self.length += block.shape[-1]
        self.clipped += clipped

    def annotate(self, start: int, count: int, label: str, note: Note | None = None) -> None:
        """Labels samples, in any order. Only a writer that `annotates` stores the labels."""

    def __enter__(self: _W) -> _W:
        with self.resources, explained("write", self.name):
            self.stream = self._stage(self._path)
            self._begin()
            kept = self.resources.pop_all()
        self.resources = kept
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        with self.resources, explained("write", self.name):
            if error is not None:
                return
            self._finish()
            for staged in self._staged:
                staged.seal()
            with _interrupts.held():
                # Old metadata must never describe new samples, even for a moment.
                for staged in self._staged[1:]:
                    staged.remove_previous()
                for staged in self._staged:
                    staged.publish()
        if self.clipped:
            warn(
                f"{self.clipped} samples were clipped to the full scale of {self.name}; "
                "a float format such as cf32 keeps them"
            )
