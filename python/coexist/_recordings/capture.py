# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes pcap files."""

from collections.abc import Callable
from typing import BinaryIO

from .._wifi import pcap
from .errors import explained


def start_capture(stream: BinaryIO, name: str) -> Callable[[bytes], None]:
    """Writes the file header, and returns a function that appends records.

    Each write is flushed, so that Wireshark can follow a pipe live.
    """

    def write(data: bytes) -> None:
        with explained("write", name):
            stream.write(data)
            stream.flush()

    write(pcap.FILE_HEADER)
    return write
