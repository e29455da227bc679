# SPDX-License-Identifier: GPL-3.0-or-later
"""A staged file whose faults are explained."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .._staging import whole_file
from .errors import explained


@contextmanager
def staged(path: Path | None) -> Iterator[BinaryIO]:
    """A file that appears once the block ends cleanly, or standard output for None."""
    with explained("write", path or "standard output"), whole_file(path) as stream:
        yield stream
