# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps what a first pass found until the second needs it, in flat memory."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Generic, TypeVar

Item = TypeVar("Item")

# More bytes than this go to a temporary file.
_IN_MEMORY = 1 << 23


class Spool(Generic[Item]):
    """Items are added, and then read once. The file has no name, so no one else can write it."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._count = 0

    def add(self, item: Item) -> None:
        try:
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise OSError(
                f"cannot keep the first pass in the temporary folder: {error.strerror or error};"
                " set TMPDIR to one with more room, or make one pass"
            ) from error
        self._count += 1

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))

    def __enter__(self) -> "Spool[Item]":
        return self

    def __exit__(self, *_: object) -> None:
        # What could not be written has been reported, and is no longer wanted.
        with suppress(OSError):
            self._file.close()
