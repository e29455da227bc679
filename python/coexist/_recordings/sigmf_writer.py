# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes SigMF pairs and archives."""

import hashlib
import heapq
import json
import sqlite3
import tarfile
import time
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from .base import Metadata, Recording
from .channel_fields import with_antennas
from .errors import RecordingError, warn
from .samples import SAMPLE_TYPES, SampleType
from .sigmf_meta import MAX_BYTES, MAX_VALUES, START, origin
from .sigmf_reader import ARCHIVE, DATA, META, pair_file
from .writer import Note, Writer

_VERSION = "1.2.0"
_EXTENSION = {"name": "coexist", "version": "1.0.0", "optional": True}
# That its schema allows.
_HIGHEST_FREQUENCY = 1e12
# These describe the input's bytes, not its signal.
_STALE = (
    "core:sha512",
    "core:dataset",
    "core:trailing_bytes",
    "core:metadata_only",
    "core:data_doi",
    "core:meta_doi",
    "core:collection",
)


def sigmf_files(path: Path) -> list[Path]:
    if path.suffix.lower() == ARCHIVE:
        return [path]
    return [pair_file(path, DATA), pair_file(path, META)]


@contextmanager
def _spooling() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise RecordingError(f"cannot keep annotations: {error}; free space in TMPDIR") from error


class SigmfWriter(Writer):
    rewinds = annotates = True

    def __init__(
        self,
        path: Path,
        sample_type: SampleType,
        rate: float | None,
        like: Recording | None,
        antennas: int = 1,
    ) -> None:
        if sample_type.name not in SAMPLE_TYPES:
            raise RecordingError(f"SigMF has no type for {sample_type.name}; use ci16")
        self._files = sigmf_files(path)
        super().__init__(self._files[0], sample_type, antennas)
        self._archive = len(self._files) == 1
        self._rate = rate
        source: Metadata = {"global": {}, "captures": [], "annotations": []}
        self._source = with_antennas(source | (like.metadata if like else {}), antennas)
        self._hash = hashlib.sha512()
        self._extended = False

    def _begin(self) -> None:
        # A nameless database lives in a temporary file, and sorts there too.
        spool = sqlite3.connect("", check_same_thread=False)
        self._spool = self.resources.enter_context(closing(spool))
        self._spool.execute("CREATE TABLE labels (start, count, label, note)")
        if self._archive:
            self.stream.write(self._entry(DATA, 0))

    def _store(self, data: bytes) -> None:
        self._hash.update(data)
        self.stream.write(data)

    def annotate(self, start: int, count: int, label: str, note: Note | None = None) -> None:
        self._extended |= note is not None
        row = int(start), int(count), label, note and json.dumps(note)
        with _spooling():
            self._spool.execute("INSERT INTO labels VALUES (?, ?, ?, ?)", row)

    def _finish(self) -> None:
        if not self._archive:
            self._write_metadata(self._stage(self._files[1]))
            return
        self._pad()
        position = self.stream.tell()
        self.stream.write(self._entry(META, 0))
        size = self._write_metadata(self.stream)
        self._pad()
        self.stream.write(bytes(2 * tarfile.BLOCKSIZE))
        self._rewrite(position, self._entry(META, size))
        self._rewrite(0, self._entry(DATA, self.length * self.antennas * self.sample_type.size))

    def _pad(self) -> None:
        self.stream.write(bytes(-self.stream.tell() % tarfile.BLOCKSIZE))

    def _entry(self, suffix: str, size: int) -> bytes:
        stem = self._files[0].stem
        entry = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
        entry.size, entry.mtime = size, int(time.time())
        # A size of fixed width keeps the header's length, so that it can be filled in later.
        entry.pax_headers = {"size": f"{size:020}"}
        return entry.tobuf(tarfile.PAX_FORMAT)

    def _head(self) -> Metadata:
        fields = {k: v for k, v in self._source["global"].items() if k not in _STALE}
        fields.setdefault("core:version", _VERSION)
        fields["core:datatype"] = self.sample_type.name
        fields["core:sha512"] = self._hash.hexdigest()
        if self._rate is not None:
            fields["core:sample_rate"] = self._rate
        if self._extended:
            listed = fields.get("core:extensions")
            others = [
                each
                for each in (listed if isinstance(listed, list) else ())
                if not (isinstance(each, dict) and each.get("name") == _EXTENSION["name"])
            ]
            fields["core:extensions"] = [*others, _EXTENSION]
        captures = [
            {k: v for k, v in capture.items() if k != "core:header_bytes"}
            for capture in self._source["captures"] or [{START: origin(self._source)}]
        ]
        head = self._source | {"global": fields, "captures": captures}
        del head["annotations"]
        return head

    def _band(self, start: int, note: Note | None) -> Metadata:
        """The note's edges, or the recording's. inspectrum draws no annotation that lacks them."""
        if self._rate is None:
            return {}
        captures = self._source["captures"]
        index = bisect_right(captures, start, key=lambda capture: capture[START])
        centre = captures[index - 1].get("core:frequency") if index else None
        # Without a frequency, SigMF counts from the centre.
        if not (isinstance(centre, int | float) and abs(centre) <= _HIGHEST_FREQUENCY):
            centre = 0
        half = self._rate / 2
        low, high = (max(note.low, -half), min(note.high, half)) if note else (-half, half)
        return {"core:freq_lower_edge": centre + low, "core:freq_upper_edge": centre + high}

    def _labels(self) -> Iterator[Metadata]:
        first = origin(self._source)
        for start, count, label, text in self._spool.execute("SELECT * FROM labels ORDER BY start"):
            begin, end = max(start, 0), min(start + count, self.length)
            if begin < end:
                note = text and Note(*json.loads(text))
                each = {START: first + begin, "core:sample_count": end - begin}
                each |= {**self._band(first + begin, note), "core:label": label}
                if note:
                    each["core:comment"] = note.comment
                    each |= {f"{_EXTENSION['name']}:{k}": v for k, v in note.fields.items()}
                yield each

    def _write_metadata(self, stream: BinaryIO) -> int:
        def put(text: str) -> int:
            return stream.write(text.encode(errors="backslashreplace"))

        head = json.dumps(self._head(), indent=2, ensure_ascii=False).removesuffix("\n}")
        size = put(f'{head},\n  "annotations": [')
        values = 0
        with _spooling():
            for each in heapq.merge(
                self._source["annotations"], self._labels(), key=lambda each: each[START]
            ):
                size += put(f"{',' if values else ''}\n    {json.dumps(each, ensure_ascii=False)}")
                values += len(each) + 1
        size += put("\n  ]\n}\n")
        if size > MAX_BYTES or values > MAX_VALUES:
            # Read as raw, interleaved antennas would pass for one.
            remedy = f"name the {DATA} file with --format {self.sample_type.name} and --rate"
            warn(
                f"{self.name} has more annotations than coexist reads back; to read its samples, "
                + (remedy if self.antennas == 1 else "remove some")
            )
        return size
