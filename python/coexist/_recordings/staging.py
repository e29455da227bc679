# SPDX-License-Identifier: GPL-3.0-or-later
"""Output that takes its name only once it is complete."""

import os
import secrets
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


class StagedFile:
    """A hidden file beside `path`. Pipes, devices and standard output (None) are not staged."""

    def __init__(self, path: Path | None) -> None:
        self.name = "standard output" if path is None else str(path)
        self._partial: Path | None = None
        self.stream: BinaryIO
        if path is None:
            self.stream = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        elif path.exists() and not path.is_file():
            self.stream = path.open("wb")
        else:
            self._target = Path(os.path.realpath(path))
            self._partial = self._target.with_name(f".coexist-{secrets.token_hex(6)}.partial")
            self.stream = self._partial.open("xb")

    def seal(self) -> None:
        """Closes the file. A full disk shows here at the latest."""
        self.stream.flush()
        if self._partial:
            os.fsync(self.stream.fileno())
        self.stream.close()

    def remove_previous(self) -> None:
        if self._partial:
            self._target.unlink(missing_ok=True)

    def publish(self) -> None:
        if self._partial:
            with suppress(OSError):
                shutil.copymode(self._target, self._partial)
            self._partial.replace(self._target)
            self._partial = None

    def discard(self) -> None:
        with suppress(OSError):
            self.stream.close()
        if self._partial:
            self._partial.unlink(missing_ok=True)
