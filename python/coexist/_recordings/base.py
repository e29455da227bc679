# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's reader has in common."""

import os
import stat
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._tracking.stamps import GAP_KEY
from .channel_fields import with_antennas
from .errors import RecordingError, explained, warn, warn_truncated
from .samples import Samples, SampleType
from .type_check import Misfit, TypeCheck

Metadata = dict[str, Any]

# Samples read at once: large enough to hide Python's overhead, small enough to stay in cache.
BLOCK = 1 << 16


@dataclass(frozen=True)
class Tag:
    """A stream tag with a plain Python value. `rx_time` is (whole seconds, fraction)."""

    offset: int
    key: str
    value: Any


class Recording(ABC):
    """An open recording. Integer samples are scaled so that their full scale is 1.

    `length` is None for a pipe or text. `metadata` has SigMF's shape, whatever the format. `gaps`
    holds the samples lost before a sample, or None for an unknown number, where the tags would
    mislead. `misread` turns true, with a warning, if the samples read show their type to be wrong.
    With several `antennas`, lengths and offsets count the samples of one.
    """

    # Whether a rate that is given must agree with the stored one, or takes its place.
    rate_binds = True

    def __init__(
        self,
        name: str,
        *,
        rate: float | None = None,
        length: int | None = None,
        antennas: int = 1,
        files: Sequence[Path] = (),
        metadata: Metadata | None = None,
        tags: Sequence[Tag] = (),
    ) -> None:
        self.name = name
        self.rate = rate
        self.length = length
        self.antennas = antennas
        self.files = tuple(files)
        self.metadata: Metadata = metadata or {"global": {}, "captures": [], "annotations": []}
        self.tags = list(tags)
        self.gaps: dict[int, int | None] = {}
        self.swap_iq = False
        self.misread = False
        self.resources = ExitStack()

    def describe_start(self, *, frequency: float | None, time: datetime | None = None) -> None:
        """Gives the first sample a centre frequency and a time in UTC, where they are known."""
        capture: Metadata = {}
        if time is not None:
            digits = "microseconds" if time.microsecond % 1000 else "milliseconds"
            capture["core:datetime"] = f"{time.replace(tzinfo=None).isoformat(timespec=digits)}Z"
            whole = int(time.replace(microsecond=0).timestamp())
            self.tags.append(Tag(0, "rx_time", (whole, time.microsecond / 1e6)))
        if frequency is not None:
            capture["core:frequency"] = frequency
            self.tags.append(Tag(0, "rx_freq", frequency))
        if capture:
            self.metadata["captures"] = [{"core:sample_start": 0, **capture}]
            self.tags[:0] = [Tag(0, "rx_rate", self.rate)] if self.rate else []

    def stream_tags(self) -> list[Tag]:
        """In order: the tags, the rate if it is known, and the gaps."""
        tags = list(self.tags)
        if self.rate and not any(tag.key == "rx_rate" and not tag.offset for tag in tags):
            tags.insert(0, Tag(0, "rx_rate", float(self.rate)))
        tags += [Tag(at, GAP_KEY, -1 if lost is None else lost) for at, lost in self.gaps.items()]
        return sorted(tags, key=lambda tag: tag.offset)

    def rereadable(self) -> bool:
        """Whether it can be read twice. Standard input never counts, whatever lies behind it."""
        return bool(self.files) and all(map(os.path.isfile, self.files))

    def take_antenna(self, antenna: int) -> None:
        """Leaves only this one, counted from 0. `files` still lists the files of all."""
        if not 0 <= antenna < self.antennas:
            held, remedy = f"{self.antennas} antennas", f"give 0 to {self.antennas - 1}"
            if self.antennas == 1:
                held, remedy = "one antenna", "leave it out"
            raise RecordingError(
                f"--antenna {antenna} is not among the {held} of {self.name},"
                f" counted from 0; {remedy}"
            )
        if self.antennas > 1:
            self._keep(antenna)

    def _keep(self, antenna: int) -> None:
        """Drops the other antennas, in a recording that can have several."""
        raise NotImplementedError

    @abstractmethod
    def retype(self, sample_type: SampleType) -> None:
        """Takes the samples to be of this type, whatever the file says."""

    @abstractmethod
    def _pieces(self, size: int) -> Iterator[Samples]:
        """The samples from the start, in pieces of at most `size`."""

    def blocks(self, size: int = BLOCK) -> Iterator[Samples]:
        """The samples from the start, `size` at a time but for the last. A pipe is read once.

        A block has the shape (n,) for one antenna, and (antennas, n) for several.
        """
        if size < 1:
            raise ValueError(f"size must be at least 1, not {size}")
        held: list[Samples] = []
        count = 0
        with explained("read", self.name):
            for stored in self._pieces(size):
                piece = _exchanged(stored) if self.swap_iq else stored
                held.append(piece)
                count += piece.shape[-1]
                if count % size < piece.shape[-1]:
                    joined = np.concatenate(held, axis=-1) if len(held) > 1 else piece
                    held = [joined[..., size:]] if joined.shape[-1] > size else []
                    yield np.ascontiguousarray(joined[..., :size])
        if not count:
            raise empty(self.name)
        if count % size:
            yield np.ascontiguousarray(np.concatenate(held, axis=-1))

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _exchanged(samples: Samples) -> Samples:
    exchanged = np.empty(samples.shape, np.complex64)
    exchanged.real, exchanged.imag = samples.imag, samples.real
    return exchanged


def empty(name: object) -> RecordingError:
    return RecordingError(f"{name} is empty: it holds no whole sample; record or copy it again")


def whole_samples(name: object, size: int, sample_size: int) -> int:
    """The samples in `size` bytes, with a warning if the last is cut off."""
    count, spare = divmod(max(size, 0), sample_size)
    if count and spare:
        warn(f"{name} is truncated mid-sample; it is read to its last whole sample")
    return count


def open_input(path: Path | None) -> BinaryIO:
    """A file, or standard input for None."""
    return os.fdopen(os.dup(sys.stdin.fileno()), "rb") if path is None else path.open("rb")


def file_size(stream: BinaryIO) -> int | None:
    """None for a pipe or a device."""
    status = os.fstat(stream.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class StoredRecording(Recording):
    """Samples of one type in a stream, which is closed with the recording.

    `spans` holds the (byte position, sample count) of each run of samples. Without it the
    stream is read from where it stands to its end. Several `antennas` are interleaved.
    """

    # Whether the file itself states no type, and whether its name gives none either.
    headerless = guessed = False
    _retyped = False
    _taken = 0

    def __init__(
        self,
        name: str,
        stream: BinaryIO,
        sample_type: SampleType,
        spans: Sequence[tuple[int, int]] | None = None,
        antennas: int = 1,
        **details: Any,
    ) -> None:
        self.sample_type, self._channels = sample_type, antennas
        if spans is None and (size := file_size(stream)) is not None:
            spans = [(stream.tell(), whole_samples(name, size - stream.tell(), self._width))]
        length = None if spans is None else sum(count for _, count in spans)
        super().__init__(name, length=length, antennas=antennas, **details)
        self._stream = self.resources.enter_context(stream)
        self._spans = spans

    @property
    def _width(self) -> int:
        """The bytes of one sample of every stored channel."""
        return self._channels * self.sample_type.size

    def _keep(self, antenna: int) -> None:
        self.antennas, self._taken = 1, antenna
        self.metadata = with_antennas(self.metadata, 1)

    def retype(self, sample_type: SampleType) -> None:
        self._retyped = True
        # WAV's 8-bit type has its own zero under the usual name.
        if sample_type.name == self.sample_type.name:
            return
        old, self.sample_type = self._width, sample_type
        new = self._width
        if self._spans is not None:
            self._spans = [(at, whole_samples(self.name, n * old, new)) for at, n in self._spans]
            self.length = sum(count for _, count in self._spans)
        self.tags = [replace(tag, offset=tag.offset * old // new) for tag in self.tags]
        for capture in self.metadata["captures"]:
            capture["core:sample_start"] = capture["core:sample_start"] * old // new

    def _shrank(self) -> RecordingError:
        return RecordingError(f"{self.name} shrank while it was read; try again")

    def _bytes_at(self, position: int, size: int) -> bytes:
        self._stream.seek(position)
        data = self._stream.read(size)
        if len(data) < size:
            raise self._shrank()
        return data

    def _read(self, position: int, done: int, count: int) -> bytes:
        """`count` samples of the span at `position`, after the first `done`."""
        return self._bytes_at(position + done * self._width, count * self._width)

    def _stored(self, size: int) -> Iterator[bytes]:
        """The bytes of up to `size` whole samples at a time, with the channels interleaved."""
        width = self._width
        if self._spans is None:
            total = 0
            while data := self._stream.read(size * width):
                total += len(data)
                yield data[: len(data) // width * width]
            whole_samples(self.name, total, width)
            return
        for position, count in self._spans:
            for done in range(0, count, size):
                yield self._read(position, done, min(size, count - done))

    def _report(self, misfit: Misfit | None) -> None:
        # A header outweighs odd values, unless another type explains them.
        if misfit is None or not (misfit.likely or self.headerless):
            return
        remedy = "no other sample type fits them, so check how it was recorded"
        if misfit.likely:
            self.misread, likely = True, misfit.likely.short_name
            option = "--format" if self.headerless and not self._retyped else "--sample-type"
            remedy = f"they look like {likely}, so give {option} {likely}"
        warn(
            f"the values in {self.name} are not like IQ as {self.sample_type.short_name}:"
            f" {misfit.cause}; {remedy}"
        )

    def _pieces(self, size: int) -> Iterator[Samples]:
        check = TypeCheck(self.sample_type, self.guessed, self._channels)
        for data in self._stored(size):
            self._report(check.add(data))
            rows = self.sample_type.decode(data).reshape(-1, self._channels).T
            yield rows if self.antennas > 1 else rows[self._taken]
        self._report(check.finish())


class PipedRecording(StoredRecording):
    """A pipe whose header gives the bytes of samples, so that no more are taken for samples."""

    stated: int
    remedy = ""

    def _goes_on(self) -> bool:
        """Whether what follows may be samples."""
        return bool(self._stream.read(1))

    def _stored(self, size: int) -> Iterator[bytes]:
        width = self._width
        left = whole_samples(self.name, self.stated, width) * width
        while left and (data := self._stream.read(min(left, size * width))):
            left -= len(data)
            yield data[: len(data) // width * width]
        if left:
            warn_truncated(self.name)
        elif self._goes_on():
            warn(
                f"{self.name} goes on past the length in its header, and the rest is not read"
                + self.remedy
            )
