# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11 PDUs to a capture file."""

import os
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pmt
from gnuradio import gr

from .._recordings.capture import start_capture
from .._recordings.errors import explained
from .base import Block
from .capture_pipe import CapturePipe
from .wifi_pdus import pdu_record

_PORT = pmt.intern("in")


class wifi_pcap_sink(Block):
    """Write the PDUs of `wifi_rx` to a pcap file with radiotap headers, each as it arrives.

    The header says whether a pulse hit the frame, and whether cancelling rescued it.

    Args:
        path: The file, which is replaced, or a named pipe that Wireshark reads. A pipe never
            holds the flowgraph up: if its reader falls far behind, the oldest frames are dropped.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        name = os.fspath(path)
        if not name:
            raise ValueError("path must name a file")
        super().__init__(None, None)
        self._pipe: CapturePipe | None = None
        self._ended = False
        with explained("write", name):
            if Path(name).is_fifo():
                self._pipe = CapturePipe(name, gr.logger(self.alias()).warn)
                weakref.finalize(self, self._pipe.close)
                self._write: Callable[[bytes], None] = self._pipe.write
            else:
                file = Path(name).open("wb")  # noqa: SIM115
                weakref.finalize(self, file.close)
                self._write = start_capture(file, name)
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._handle)

    def stop(self) -> bool:
        """The scheduler may end the block with PDUs still in its queue."""
        self._handle_queued()
        # True if the stream ended, and false if the flowgraph was stopped.
        self._ended = self.finished()
        return super().stop()

    def after_wait(self) -> None:
        """Write what the receiver sent while it was stopping, and let a pipe's reader catch up."""
        self._handle_queued()
        if self._pipe is not None:
            # Patient only once, since the handler of Ctrl-C in a generated flowgraph waits again.
            patient, self._ended = self._ended, False
            self._pipe.drain(patient)

    def _handle_queued(self) -> None:
        for _ in range(self.nmsgs(_PORT)):
            if (pdu := self.delete_head_nowait(_PORT)) is not None:
                self._guarded(self._handle, pdu)

    def _handle(self, pdu: Any) -> None:
        self._write(pdu_record(pdu))
