# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier vectors to carrier vectors without the radar."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _checks
from .._model.arrays import ComplexArray
from .._model.layout import CarrierSets, PilotSets, make_layout
from .._tracking.report import RadarReport
from .._tracking.tracker import Tracker
from .._tracking.untracked import Untracked
from .base import REPORT_INTERVAL, Buffers, FixedRateBlock, due
from .channel_tags import CHANNEL_KEY, channel_rows
from .radar_reports import PULSE_PORT, RADAR_PORT, pulse_message, radar_message, strongest
from .time_tags import GapFinder


class radar_canceller(FixedRateBlock):
    """Follow radars through QPSK symbols, and subtract them. One vector comes out for each in.

    Port ``radar`` publishes the estimate as a dict, and port ``pulse`` its samples as a PDU.
    The getters never wait, and may be called from any thread. The output is always finite.

    Args:
        fft_len: Carriers, from 16 to 8192.
        cp_len: Samples of cyclic prefix, from 0 to `fft_len`.
        code_len: An upper bound on the radar code's length, in samples.
        channel: `fft_len` values, or None for all ones. An ``ofdm_sync_chan_taps`` tag replaces
            them from its item on.
        subpulse: ``"flat"``, ``"rect"``, ``"paper-rect"``, or a spectrum of `fft_len` values.
        equalize: Divide by the channel. Carriers where it is zero then give 0.
        track: Use a `Tracker` if the method is ``"altmin"``. Otherwise each symbol is solved on
            its own.
        method: A method of `cancel`.
        noise_var: The noise variance on a carrier, or None to estimate it.
        samp_rate: Samples a second, for reports in seconds and hertz; or None.
        time_budget: The mean seconds that the tracker may spend on a symbol, or None.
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
        samp_rate: float | None = None,
        time_budget: float | None = None,
        report_interval: int = REPORT_INTERVAL,
        constellation: Any = None,
        occupied_carriers: CarrierSets | None = None,
        pilot_carriers: CarrierSets | None = None,
        pilot_symbols: PilotSets | None = None,
        length_tag_key: str | None = None,
        symbols_skipped: int = 0,
    ) -> None:
        self._fft_len = _checks.fft_len(fft_len)
        self._cp_len = _checks.integer("cp_len", cp_len, 0, self._fft_len)
        self._track = _checks.flag("track", track)
        sets = occupied_carriers, pilot_carriers, pilot_symbols
        layout = make_layout(self._fft_len, constellation, *sets, symbols_skipped)
        if not layout.plain or length_tag_key:
            # The decisions know only QPSK on every carrier, and would harm any other frame.
            method = "none" if method == "altmin" else method
        carriers = (np.complex64, self._fft_len)
        super().__init__([carriers], [carriers])
        self._lock = threading.Lock()
        self._gaps = GapFinder(self._fft_len, self._cp_len)
        self._samp_rate: float | None = None
        self._time_budget: float | None = None
        self._warned = False
        self._options: dict[str, Any] = {}
        self._restart(code_len=code_len, subpulse=subpulse, method=method, noise_var=noise_var)
        self.set_samp_rate(samp_rate)
        self.set_time_budget(time_budget)
        self.set_channel(channel)
        self.set_equalize(equalize)
        self.set_report_interval(report_interval)
        self._report = self._solver.report()
        self.message_port_register_out(RADAR_PORT)
        self.message_port_register_out(PULSE_PORT)

    def report(self) -> RadarReport:
        """The state and every radar, as of the latest batch or change of state."""
        return self._report

    def state(self) -> str:
        """``"clear"``, ``"acquiring"`` or ``"locked"``."""
        return self._report.state

    def pri(self) -> float:
        """The strongest radar's mean PRI, or NaN."""
        return strongest(self._report).pri

    def pulse_width(self) -> float:
        """The strongest radar's pulse width, or NaN."""
        return strongest(self._report).pulse_width

    def isr_db(self) -> float:
        """The strongest radar's mean power over the link's, or NaN."""
        return strongest(self._report).isr_db

    def echoes(self) -> list[tuple[float, complex, float]]:
        """The delay, gain and Doppler of each of the strongest radar's echoes."""
        radar = strongest(self._report)
        columns = radar.delays.tolist(), radar.gains.tolist(), radar.dopplers.tolist()
        return list(zip(*columns, strict=True))

    def set_channel(self, channel: ArrayLike | None) -> None:
        """Use this channel until the next channel tag."""
        if channel is None:
            channel = np.ones(self._fft_len)
        taps = _checks.vector("channel", channel, self._fft_len).astype(np.complex64)
        with self._lock:
            self._channel: ComplexArray = taps

    def set_code_len(self, code_len: int) -> None:
        """Set the bound on the code's length, and acquire afresh."""
        self._restart(code_len=code_len)

    def set_subpulse(self, subpulse: str | ArrayLike) -> None:
        """Set the sub-pulse, and acquire afresh."""
        self._restart(subpulse=subpulse)

    def set_method(self, method: str) -> None:
        """Set the method, and acquire afresh."""
        self._restart(method=method)

    def set_noise_var(self, noise_var: float | None) -> None:
        """Set the noise variance or have it estimated, and acquire afresh."""
        self._restart(noise_var=noise_var)

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Set the sample rate, or go back to reports in samples."""
        self._solver.set_samp_rate(samp_rate)
        self._samp_rate = None if samp_rate is None else float(samp_rate)

    def set_time_budget(self, time_budget: float | None) -> None:
        """Set the seconds a symbol, or lift the limit."""
        if time_budget is not None:
            time_budget = _checks.positive("time_budget", time_budget)
            if not self._track:
                raise ValueError("time_budget must be None if track is False: it needs the tracker")
        if isinstance(solver := self._solver, Tracker):
            solver.set_time_budget(time_budget)
        self._time_budget = time_budget

    def set_equalize(self, equalize: bool) -> None:
        """Choose whether to divide by the channel."""
        self._equalize = _checks.flag("equalize", equalize)

    def set_report_interval(self, report_interval: int) -> None:
        """Set the vectors between messages."""
        self._report_interval = _checks.integer("report_interval", report_interval, 1)

    def _restart(self, **changes: Any) -> None:
        options = self._options | changes
        common = options | {"samp_rate": self._samp_rate}
        method = common.pop("method")
        self._solver: Tracker | Untracked = (
            Tracker(self._fft_len, self._cp_len, **common, time_budget=self._time_budget)
            if self._track and method == "altmin"
            else Untracked(self._fft_len, self._cp_len, **common, method=method)
        )
        self._options = options

    def _channels(self, tags: Sequence[Any], first: int, count: int) -> ComplexArray:
        """The channel for a batch: one row, or a row for each item if tags change it."""
        tags = [tag for tag in tags if pmt.eq(tag.key, CHANNEL_KEY)]
        with self._lock:
            if not tags:
                return self._channel
            rows = channel_rows(self._channel, tags, first, count)
            self._channel = rows[-1].copy()
            return rows

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Clean the batch in runs that end at each gap, report and change of state."""
        received, cleaned = inputs[0], outputs[0]
        solver, equalize = self._solver, self._equalize
        first, count = self.nitems_read(0), len(received)
        tags = self.get_tags_in_range(0, first, first + count)
        channel = self._channels(tags, first, count)
        gaps = self._gaps.gaps(tags, first, count, self._samp_rate)
        heard = self._heard(RADAR_PORT) or self._heard(PULSE_PORT)
        reports = due(first, count, self._report_interval) if heard else ()
        row = 0
        # A gap may change the state, so the symbol after it is a run of its own.
        for end in sorted({count, *gaps, *(last + 1 for last in (*gaps, *reports))}):
            while row < end:
                if row in gaps:
                    solver.skip(gaps[row])
                taps = channel[row:end] if channel.ndim > 1 else channel
                row += solver._run(received[row:end], taps, equalize, cleaned[row:end])
                changed = self._observe(solver.report()) and isinstance(solver, Tracker)
                if changed or row - 1 in reports:
                    self.message_port_pub(RADAR_PORT, radar_message(self._report, first + row - 1))
            if (last := end - 1) in reports and self._heard(PULSE_PORT):
                taps = channel[last] if channel.ndim > 1 else channel
                removed = received[last] - cleaned[last] * (taps if equalize else 1)
                self.message_port_pub(PULSE_PORT, pulse_message(removed, first + last))

    def _heard(self, port: Any) -> bool:
        return not pmt.is_null(self.message_subscribers(port))

    def _observe(self, report: RadarReport) -> bool:
        """Keep a report for the getters, and say whether the state has changed."""
        if report.over_budget and not self._warned:
            self._warned = True
            gr.logger(self.alias()).warn(
                "over the time budget: some symbols get a cheaper method; over_budget counts them"
            )
        before, self._report = self._report, report
        return report.state != before.state
