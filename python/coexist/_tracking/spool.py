# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps what was found in a recording until its end has been seen, in flat memory."""

import pickle
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Generic, TypeVar

Item = TypeVar("Item")

# More bytes than this go to a temporary file.
_IN_MEMORY = 1 << 21


def _close(file: IO[bytes]) -> None:
    # What could not be written has been reported, and is no longer wanted.
    with suppress(OSError):
        file.close()


class Spool(Generic[Item]):
    """Items are added, and then read once. The file has no name, so no one else can write it."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._count = 0
        weakref.finalize(self, _close, self._file)

    def add(self, item: Item) -> None:
        """Keep the next."""
        try:
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise OSError(
                f"cannot write to the temporary folder: {error.strerror or error}; set TMPDIR to"
                " one with more room, or make one pass, which needs less"
            ) from error
        self._count += 1

    def __iter__(self) -> Iterator[Item]:
        with self._file:
            self._file.seek(0)
            for _ in range(self._count):
                yield pickle.load(self._file)
