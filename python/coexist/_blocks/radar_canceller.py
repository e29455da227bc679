# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier vectors to carrier vectors without the radar."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._methods.cancel import cancel
from .._model.arrays import ComplexArray
from .._model.equalizer import equalizer
from .base import REPORT_INTERVAL, Buffers, FixedRateBlock, due, zero_bad_values
from .channel_tags import CHANNEL_KEY, channel_rows
from .radar_reports import PULSE_PORT, RADAR_PORT, pulse_message, radar_message


class radar_canceller(FixedRateBlock):
    """Estimate the radar in each QPSK symbol, and subtract it. One vector comes out for each in.

    Port ``radar`` publishes the estimate as a dict, and port ``pulse`` its samples as a PDU.
    The output is always finite.

    Args:
        fft_len: Carriers, from 16 to 8192.
        cp_len: Samples of cyclic prefix, from 0 to `fft_len`.
        code_len: An upper bound on the radar code's length, in samples.
        channel: `fft_len` values, or None for all ones. An ``ofdm_sync_chan_taps`` tag replaces
            them from its item on.
        subpulse: ``"flat"``, ``"rect"``, ``"paper-rect"``, or a spectrum of `fft_len` values.
        equalize: Divide by the channel. Carriers where it is zero then give 0.
        track: Reserved; each symbol is solved on its own.
        method: A method of `cancel`.
        noise_var: The noise variance on a carrier, or None to estimate it.
        report_interval: Vectors between messages, starting with the first.
    """

    def __init__(
        self,
        fft_len: int,
        cp_len: int,
        code_len: int = 10,
        channel: ArrayLike | None = None,
        subpulse: str | ArrayLike = "flat",
        equalize: bool = True,
        track: bool = True,
        *,
        method: str = "altmin",
        noise_var: float | None = None,
        report_interval: int = REPORT_INTERVAL,
    ) -> None:
        self._fft_len = _checks.fft_len(fft_len)
        self._cp_len = _checks.integer("cp_len", cp_len, 0, self._fft_len)
        self._track = _checks.flag("track", track)
        carriers = (np.complex64, self._fft_len)
        super().__init__([carriers], [carriers])
        self._lock = threading.Lock()
        self._options: dict[str, Any] = {}
        self._configure(code_len=code_len, subpulse=subpulse, method=method, noise_var=noise_var)
        self.set_channel(channel)
        self.set_equalize(equalize)
        self.set_report_interval(report_interval)
        self.message_port_register_out(RADAR_PORT)
        self.message_port_register_out(PULSE_PORT)

    def set_channel(self, channel: ArrayLike | None) -> None:
        """Use this channel until the next channel tag."""
        if channel is None:
            channel = np.ones(self._fft_len)
        taps = _checks.vector("channel", channel, self._fft_len).astype(np.complex64)
        with self._lock:
            self._channel: ComplexArray = taps

    def set_code_len(self, code_len: int) -> None:
        """Set the bound on the code's length."""
        self._configure(code_len=code_len)

    def set_subpulse(self, subpulse: str | ArrayLike) -> None:
        """Set the sub-pulse."""
        self._configure(subpulse=subpulse)

    def set_method(self, method: str) -> None:
        """Set the method."""
        self._configure(method=method)

    def set_noise_var(self, noise_var: float | None) -> None:
        """Set the noise variance, or have it estimated."""
        self._configure(noise_var=noise_var)

    def set_equalize(self, equalize: bool) -> None:
        """Choose whether to divide by the channel."""
        self._equalize = _checks.flag("equalize", equalize)

    def set_report_interval(self, report_interval: int) -> None:
        """Set the vectors between messages."""
        self._report_interval = _checks.integer("report_interval", report_interval, 1)

    def _configure(self, **changes: Any) -> None:
        options = self._options | changes
        # A silent symbol, so that cancel() refuses a bad value here and not in the flowgraph.
        cancel(np.zeros(self._fft_len, np.complex64), np.ones(self._fft_len), **options)
        self._options = options

    def _channels(self, first: int, count: int) -> ComplexArray:
        """The channel for a batch: one row, or a row for each item if tags change it."""
        tags = self.get_tags_in_range(0, first, first + count, CHANNEL_KEY)
        with self._lock:
            if not tags:
                return self._channel
            rows = channel_rows(self._channel, tags, first, count)
            self._channel = rows[-1].copy()
            return rows

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Solve, subtract, equalise and report."""
        received, cleaned = inputs[0], outputs[0]
        first = self.nitems_read(0)
        channel = self._channels(first, len(received))
        result = cancel(received, channel, **self._options)
        np.subtract(received, result.interference, out=cleaned)
        if self._equalize:
            cleaned *= equalizer(channel)
        zero_bad_values(cleaned)
        for row in due(first, len(received), self._report_interval):
            self.message_port_pub(RADAR_PORT, radar_message(result, row, first + row))
            self.message_port_pub(PULSE_PORT, pulse_message(result, row, first + row))
