# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier vectors to carrier vectors without the radar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _checks
from .._methods.settings import method_settings
from .._model.layout import CarrierSets, PilotSets
from .._model.prefixes import PrefixLengths, prefix_lengths
from .._tracking.report import Snapshot
from .._tracking.symbol_cleaner import SymbolCleaner
from .._tracking.tracker import Tracker
from .._tracking.untracked import Untracked
from .base import REPORT_INTERVAL, FixedRateBlock, due
from .buffers import Buffers
from .frame_tags import Frame, FrameFinder
from .grid_inputs import GridInputs
from .radar_reports import PULSE_PORT, RADAR_PORT, pulse_message, radar_message
from .reporting import RadarGetters
from .time_tags import GapFinder


class radar_canceller(RadarGetters, FixedRateBlock):
    """Follow radars through OFDM symbols, and subtract them. One vector comes out for each in.

    Optional inputs 1 to 3 give each symbol's channel, allocation and pilots, as for
    `Tracker.process`; so do the tags ``ofdm_channel``, ``ofdm_allocation`` and ``ofdm_pilots``.
    An optional second output gives the noise and residual interference variance on each carrier.
    Port ``radar`` publishes the estimate as a dict, and port ``pulse`` its samples as a PDU. The
    getters never wait, and may be called from any thread. The output is always finite.

    Args:
        fft_len: Carriers, from 16 to 8192.
        cp_len: Samples of cyclic prefix, from 0 to `fft_len`, or a cycle of such lengths.
        code_len: An upper bound on the radar code's length, in samples; None finds it.
        channel: `fft_len` values, or None for all ones. An ``ofdm_channel`` or
            ``ofdm_sync_chan_taps`` tag replaces them from its item on.
        subpulse: ``"flat"``, ``"rect"``, ``"paper-rect"``, or a spectrum of `fft_len` values.
        equalize: Divide by the channel, and take out the offset that an ``ofdm_sync_carr_offset``
            tag gives. Carriers where the channel is zero then give 0.
        track: Use a `Tracker` if the method is ``"altmin"``. Otherwise each symbol is solved on
            its own.
        method: A method of `cancel`.
        settings: That method's settings, as for `cancel`.
        noise_var: The noise variance on a carrier, or None to estimate it.
        samp_rate: Samples per second, for reports in seconds and hertz; or None.
        time_budget: The mean seconds that the tracker may spend on a symbol, or None.
        report_interval: Vectors between messages, starting with the first.
        constellation: A ``digital.constellation`` or its points; None for QPSK of unit power.
        occupied_carriers: The data carriers, as the stock carrier allocator takes them; None for
            all.
        pilot_carriers: The same for the pilots.
        pilot_symbols: Their values.
        length_tag_key: The tag that starts a frame and counts its symbols, or None.
        symbols_skipped: The index in the cycles of carriers and prefixes at which a frame starts.
        frame_gap: The samples between frames that have no ``rx_time`` tag; None if unknown.
        refine_channel: Improve the channel from the decisions through each frame, and follow a
            phase common to the carriers. None does so if there is a `length_tag_key`.
        infer_allocation: As for `Tracker`. Without the tracker, None means False.
    """

    def __init__(
        self,
        fft_len: int,
        cp_len: PrefixLengths,
        code_len: int | None = None,
        channel: ArrayLike | None = None,
        subpulse: str | ArrayLike = "flat",
        equalize: bool = True,
        track: bool = True,
        *,
        method: str = "altmin",
        settings: Any = None,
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
        frame_gap: int | None = None,
        refine_channel: bool | None = None,
        infer_allocation: bool | None = None,
    ) -> None:
        self._fft_len = _checks.fft_len(fft_len)
        self._cp_len = prefix_lengths(cp_len, self._fft_len)
        self._track = _checks.flag("track", track)
        self._frame = {
            "constellation": constellation,
            "occupied_carriers": occupied_carriers,
            "pilot_carriers": pilot_carriers,
            "pilot_symbols": pilot_symbols,
            "symbols_skipped": symbols_skipped,
        }
        self._frames = FrameFinder(self._fft_len, length_tag_key, frame_gap)
        self._refine = bool(length_tag_key) if refine_channel is None else refine_channel
        carriers = (np.complex64, self._fft_len)
        outputs = gr.gateway.py_io_signature(1, 2, [carriers, (np.float32, self._fft_len)])
        bits = (np.uint8, self._fft_len)
        inputs = gr.gateway.py_io_signature(1, 4, [carriers, carriers, bits, carriers])
        super().__init__(inputs, outputs)
        self._grid = GridInputs(self._fft_len)
        self._copies_tags = False
        self._samp_rate: float | None = None
        self._time_budget: float | None = None
        self._warned, self._warns_of_misfit = False, True
        # The latest frame, its symbols so far, and the solver that saw them.
        self._place: tuple[Frame, int, object] = Frame(None, 0), 0, None
        self._options: dict[str, Any] = {}
        self._restart(
            code_len=code_len,
            subpulse=subpulse,
            method=method,
            settings=settings,
            noise_var=noise_var,
            infer_allocation=infer_allocation,
        )
        self._gaps = GapFinder(self._fft_len, self._cp_len, int(symbols_skipped))
        self.set_samp_rate(samp_rate)
        self.set_time_budget(time_budget)
        self.set_channel(channel)
        self.set_equalize(equalize)
        self.set_report_interval(report_interval)
        self._latest = self._solver._snapshot()
        self.message_port_register_out(RADAR_PORT)
        self.message_port_register_out(PULSE_PORT)

    def set_channel(self, channel: ArrayLike | None) -> None:
        """Use this channel until the next channel tag."""
        if channel is None:
            channel = np.ones(self._fft_len)
        taps = _checks.vector("channel", channel, self._fft_len).astype(np.complex64)
        self._grid.set_channel(taps)

    def set_code_len(self, code_len: int | None) -> None:
        """Set the bound on the code's length or have it found, and acquire afresh."""
        self._restart(code_len=code_len)

    def set_subpulse(self, subpulse: str | ArrayLike) -> None:
        """Set the sub-pulse, and acquire afresh."""
        self._restart(subpulse=subpulse)

    def set_method(self, method: str, settings: Any = None) -> None:
        """Set the method with its settings, or with its defaults, and acquire afresh."""
        self._restart(method=method, settings=settings)

    def set_noise_var(self, noise_var: float | None) -> None:
        """Set the noise variance or have it estimated, and acquire afresh."""
        self._restart(noise_var=noise_var)

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Set the sample rate, or go back to reports in samples."""
        self._solver.set_samp_rate(samp_rate)
        self._samp_rate = None if samp_rate is None else float(samp_rate)

    def set_time_budget(self, time_budget: float | None) -> None:
        """Set the seconds per symbol, or lift the limit."""
        if time_budget is not None:
            time_budget = _checks.positive("time_budget", time_budget)
            if not self._track:
                raise ValueError("time_budget must be None if track is False: it needs the tracker")
        self._solver.set_time_budget(time_budget)
        self._time_budget = time_budget

    def set_equalize(self, equalize: bool) -> None:
        """Choose whether to divide by the channel."""
        self._equalize = _checks.flag("equalize", equalize)

    def set_report_interval(self, report_interval: int) -> None:
        """Set the vectors between messages."""
        self._report_interval = _checks.integer("report_interval", report_interval, 1)

    def _restart(self, **changes: Any) -> None:
        options = self._options | changes
        common = options | {"samp_rate": self._samp_rate, "refine_channel": self._refine}
        common |= {"fft_len": self._fft_len, "cp_len": self._cp_len}
        self._solver: SymbolCleaner
        if self._track and common["method"] == "altmin":
            method_settings(common.pop("method"), common.pop("settings"))
            self._solver = Tracker(**common, **self._frame, time_budget=self._time_budget)
        else:
            self._solver = Untracked(**common, frame=self._frame)
        self._options = options

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Clean the batch in runs that end at each gap, frame, grid, report and change of state."""
        received, cleaned = inputs[0], outputs[0]
        solver, equalize = self._solver, self._equalize
        first, count = self.nitems_read(0), len(received)
        tags = self.get_tags_in_range(0, first, first + count)
        if len(inputs) > 1 or self._copies_tags:
            self._pass_tags(tags, len(outputs))
        grids = self._grid.read(tags, first, inputs[1:])
        frames = self._frames.frames(tags, first)
        gaps = self._gaps.gaps(tags, first, count, self._samp_rate, frames)
        self._frames.add_gaps(tags, first, frames, gaps)
        self._keep_place(solver, frames, count)
        heard = self._heard(RADAR_PORT) or self._heard(PULSE_PORT)
        reports = due(first, count, self._report_interval) if heard else ()
        row, grid = 0, grids[0]
        # A gap may change the state, so the symbol after it is a run of its own.
        ends = {count, *grids, *frames, *gaps, *(last + 1 for last in (*gaps, *reports))}
        for end in sorted(ends):
            while row < end:
                for samples in gaps[row].skips if row in gaps else ():
                    solver.skip(samples)
                if row in frames:
                    solver.start_frame(frames[row].length, frames[row].carrier_offset)
                grid = grids.get(row, grid)
                variance = outputs[1][row:end] if len(outputs) > 1 else None
                row += solver.process_into(
                    received[row:end], grid.rows(row, end), equalize, cleaned[row:end], variance
                )
                changed = solver.has_memory and solver.state() != self._latest.state
                if changed or row == count or row - 1 in reports:
                    self._observe(solver._snapshot())
                if changed or row - 1 in reports:
                    message = radar_message(self.report(), first + row - 1, self._fft_len)
                    self.message_port_pub(RADAR_PORT, message)
            if end - 1 in reports and self._heard(PULSE_PORT):
                self.message_port_pub(PULSE_PORT, pulse_message(solver.removed(), first + end - 1))
        if self._warns_of_misfit and (advice := solver._misfit()):
            self._warns_of_misfit = False
            gr.logger(self.alias()).warn(advice)

    def _pass_tags(self, tags: Sequence[Any], outputs: int) -> None:
        """Pass on only the first input's tags: a channel estimate often has copies of them."""
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._copies_tags = True
        for port in range(outputs):
            for tag in tags:
                self.add_item_tag(port, tag)

    def _keep_place(self, solver: SymbolCleaner, frames: dict[int, Frame], count: int) -> None:
        """Tell a solver that a setter has just made where it is in the frame."""
        frame, done, last_solver = self._place
        if solver is not last_solver:
            solver.start_frame(frame.length, frame.carrier_offset)
            solver.skip_symbols(done)
        if frames:
            frame, done = frames[max(frames)], -max(frames)
        self._place = frame, done + count, solver

    def _observe(self, snapshot: Snapshot) -> None:
        """Keep a snapshot for the getters."""
        if snapshot.over_budget and not self._warned:
            self._warned = True
            gr.logger(self.alias()).warn(
                "over the time budget: some symbols get a cheaper method; over_budget counts them"
            )
        self._latest = snapshot
