# SPDX-License-Identifier: GPL-3.0-or-later
"""Decided and sent indices to a symbol error rate."""

import threading

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._model.error_rate import ErrorCounter
from .base import REPORT_INTERVAL, FixedRateBlock, due
from .buffers import Buffers

# The window costs eight bytes per vector.
MAX_WINDOW = 10_000_000


class ser_probe(FixedRateBlock):
    """Compare decided indices (input 0) with those sent (input 1).

    The optional output is the running SER after each vector. Port ``ser`` publishes a dict of
    ``ser``, ``errors`` and ``symbols``. A symbol is one carrier of one vector.

    Args:
        fft_len: Carriers, from 16 to 8192.
        window: Count over this many of the latest vectors; 0 counts over all.
        report_interval: Vectors between messages, starting with the first.
    """

    def __init__(
        self, fft_len: int, window: int = 0, *, report_interval: int = REPORT_INTERVAL
    ) -> None:
        indices = (np.uint8, _checks.fft_len(fft_len))
        super().__init__([indices, indices], gr.gateway.py_io_signature(0, 1, [np.float32]))
        self._lock = threading.Lock()
        self._vectors = 0
        self.set_window(window)
        self.set_report_interval(report_interval)
        self._port = pmt.intern("ser")
        self.message_port_register_out(self._port)

    def ser(self) -> float:
        """The symbol error rate; 0 before the first vector."""
        errors, symbols = self._latest
        return errors / max(symbols, 1)

    def errors(self) -> int:
        """The wrong symbols."""
        return self._latest[0]

    def symbols(self) -> int:
        """The symbols compared."""
        return self._latest[1]

    def reset(self) -> None:
        """Start counting afresh."""
        with self._lock:
            self._counter = ErrorCounter(self._window)
            self._latest: tuple[int, int] = (0, 0)

    def set_window(self, window: int) -> None:
        """Start counting afresh, over this many vectors."""
        self._window = _checks.integer("window", window, 0, MAX_WINDOW)
        self.reset()

    def set_report_interval(self, report_interval: int) -> None:
        """Set the vectors between messages."""
        self._report_interval = _checks.integer("report_interval", report_interval, 1)

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Count and report."""
        with self._lock:
            counts = self._counter.count(inputs[0], inputs[1])
            self._latest = int(counts.errors[-1]), int(counts.symbols[-1])
        rates = counts.errors / counts.symbols
        if outputs:
            outputs[0][:] = rates
        for row in due(self._vectors, len(rates), self._report_interval):
            report = {
                "ser": float(rates[row]),
                "errors": int(counts.errors[row]),
                "symbols": int(counts.symbols[row]),
            }
            self.message_port_pub(self._port, pmt.to_pmt(report))
        self._vectors += len(rates)
