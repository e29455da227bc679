# SPDX-License-Identifier: GPL-3.0-or-later
"""Output that takes its name only once it is complete."""

import os
import secrets
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# As many as Linux follows.
_MOST_LINKS = 40


def descriptor_of(path: Path) -> int | None:
    """The open descriptor that a name such as /dev/stdout or /dev/fd/3 stands for."""
    folders = {os.path.realpath(each) for each in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _appends(stream: BinaryIO) -> bool:
    """Whether every write lands at the end of a file, as after a shell's >>."""
    try:
        import fcntl
    except ImportError:
        return False
    return stream.seekable() and bool(fcntl.fcntl(stream, fcntl.F_GETFL) & os.O_APPEND)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


class StagedFile:
    """A hidden file beside `path`. Pipes, devices and standard output (None) are not staged.

    If the writer `rewinds` and the output can only be appended to, a temporary file stands in.
    """

    def __init__(self, path: Path | None, *, rewinds: bool = False) -> None:
        self.name = "standard output" if path is None else str(path)
        self._partial: Path | None = None
        self._appended: BinaryIO | None = None
        self.stream: BinaryIO
        descriptor = sys.stdout.fileno() if path is None else descriptor_of(path)
        if descriptor is not None:
            # Opening it again by name would truncate or replace what the shell has opened.
            self.stream = os.fdopen(os.dup(descriptor), "wb")
            if rewinds and _appends(self.stream):
                self._appended, self.stream = self.stream, tempfile.TemporaryFile()  # noqa: SIM115
        elif path and path.exists() and not path.is_file():
            self.stream = path.open("wb")
        elif path:
            self._target = Path(os.path.realpath(path))
            self._partial = self._target.with_name(f".coexist-{secrets.token_hex(6)}.partial")
            # First, for a signal may come before any caller is ready to discard the file.
            weakref.finalize(self, _remove, self._partial)
            self.stream = self._partial.open("xb")

    def seal(self) -> None:
        """Closes the file. A full disk shows here at the latest."""
        self.stream.flush()
        if self._appended:
            self.stream.seek(0)
            shutil.copyfileobj(self.stream, self._appended)
            self._appended.close()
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
        for stream in filter(None, (self.stream, self._appended)):
            with suppress(OSError):
                stream.close()
        if self._partial:
            _remove(self._partial)


@contextmanager
def whole_file(path: Path | None) -> Iterator[BinaryIO]:
    """A file that appears once the block ends cleanly, or standard output for None."""
    file = StagedFile(path)
    try:
        yield file.stream
        file.seal()
        file.publish()
    finally:
        file.discard()
