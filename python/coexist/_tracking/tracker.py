# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker for a stream of OFDM symbols."""

import copy
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._methods.link import core_layout, frame_start
from .._model.arrays import ComplexArray, RealArray
from .._model.grid import Grid, make_grid
from .._model.layout import CarrierSets, PilotSets, make_layout
from .._model.prefixes import PrefixLengths
from .._model.pulse import subpulse_spectrum
from .._native import core
from .code_fit import CodeFit
from .core_owner import CoreOwner
from .misfit import misfit_advice
from .report import LONGEST_SKIP, STATES, RadarReport, Reporter, Snapshot, skip_clock
from .symbol_cleaner import SymbolCleaner

# The bound for codes that one symbol gives, where none is named.
USUAL_CODE_LEN = 10


def _symbol_core(link: tuple[Any, ...], *arguments: Any) -> core.SymbolCanceller:
    return core.SymbolCanceller(core_layout(*link), *arguments)


class Tracker(SymbolCleaner, CoreOwner):
    """Follow radars through consecutive OFDM symbols, and subtract them.

    It is causal, and without a time budget its output does not depend on how the symbols are
    batched. What it cannot predict goes to the solver of `cancel`. It can be copied and pickled.

    Args:
        fft_len: Carriers, from 16 to 8192.
        cp_len: Samples between one FFT window and the next, or a cycle of such lengths.
        code_len: An upper bound on the radar code's length, in samples; None finds it.
        subpulse: As for `cancel`.
        noise_var: The noise variance on a carrier, or None to estimate it.
        samp_rate: Samples per second, for reports in seconds and hertz.
        time_budget: The mean seconds that a symbol may take before cheaper methods take over.
        constellation: A ``digital.constellation`` or its points; None for QPSK of unit power.
        occupied_carriers: The data carriers, as the stock carrier allocator takes them; None for
            all.
        pilot_carriers: The same for the pilots.
        pilot_symbols: Their values.
        symbols_skipped: The index in those cycles at which a frame starts.
        refine_channel: Treat the channel as a rough estimate: improve it from the decisions, and
            track the common phase error, until the next frame or another channel.
        infer_allocation: Infer each data carrier's constellation, or that it is empty, where no
            allocation is given. None does so once the carriers do not fit QPSK, if there is no
            `constellation`.

    Warns:
        RuntimeWarning: Once, if the carriers do not fit the channel or the constellation.
    """

    has_memory = True
    _core: core.SymbolCanceller

    def __init__(
        self,
        fft_len: int,
        cp_len: PrefixLengths,
        code_len: int | None = None,
        subpulse: str | ArrayLike = "flat",
        noise_var: float | None = None,
        *,
        samp_rate: float | None = None,
        time_budget: float | None = None,
        constellation: Any = None,
        occupied_carriers: CarrierSets | None = None,
        pilot_carriers: CarrierSets | None = None,
        pilot_symbols: PilotSets | None = None,
        symbols_skipped: int = 0,
        refine_channel: bool = False,
        infer_allocation: bool | None = None,
    ) -> None:
        self._fft_len = _checks.fft_len(fft_len)
        self._code_len = _checks.code_len(
            USUAL_CODE_LEN if code_len is None else code_len, self._fft_len
        )
        spectrum = subpulse_spectrum(subpulse, self._fft_len)
        self._subpulse = spectrum / abs(spectrum).max()
        noise = 0.0 if noise_var is None else _checks.number("noise_var", noise_var, 0)
        sets = occupied_carriers, pilot_carriers, pilot_symbols
        layout = make_layout(self._fft_len, constellation, *sets, symbols_skipped)
        if infer_allocation is None and constellation is not None:
            infer_allocation = False
        self._may_infer = infer_allocation is None
        self._allocated = self._warned = False
        link = layout, copy.deepcopy(cp_len), refine_channel, infer_allocation
        self._make_core(_symbol_core, link, self._subpulse, self._code_len, noise, code_len is None)
        self._reporter = Reporter(CodeFit(self._subpulse, self._code_len))
        self.set_samp_rate(samp_rate)
        self.set_time_budget(time_budget)

    def set_time_budget(self, time_budget: float | None) -> None:
        """Set the seconds per symbol, or lift the limit."""
        seconds = 0.0 if time_budget is None else _checks.positive("time_budget", time_budget)
        with self._lock:
            self._core.set_budget(seconds)

    def process(
        self,
        received: ArrayLike,
        channel: ArrayLike,
        equalize: bool = True,
        *,
        allocation: ArrayLike | None = None,
        pilots: ArrayLike | None = None,
    ) -> ComplexArray:
        """Clean the next symbols.

        Args:
            received: Carriers, ``(n, fft_len)`` or one symbol. A symbol that is all zero or not
                finite does not update the tracker.
            channel: ``(fft_len,)`` or the shape of `received`.
            equalize: Divide by the channel, and take the carrier offset out. Carriers where the
                channel is zero then give 0.
            allocation: The bits on each carrier, shaped as `channel` may be, in place of
                `constellation` and `occupied_carriers`: 0 for none, 1 for BPSK, 2, 4, 6 or 8 for
                square QAM, all of unit power, or 255 to infer it.
            pilots: Known values, shaped likewise, and 0 on the other carriers.

        Returns:
            Finite ``complex64`` carriers in the shape of `received`.
        """
        return self._process(received, (channel, allocation, pilots), equalize, soft=False)[0]

    def process_soft(
        self,
        received: ArrayLike,
        channel: ArrayLike,
        equalize: bool = True,
        *,
        allocation: ArrayLike | None = None,
        pilots: ArrayLike | None = None,
    ) -> tuple[ComplexArray, RealArray]:
        """As `process`, and also each carrier's variance of noise and residual interference.

        It is the largest ``float32`` where nothing is known of the data.
        """
        return self._process(received, (channel, allocation, pilots), equalize, soft=True)

    def start_frame(self, length: int | None = None, carrier_offset: int = 0) -> None:
        """Make the next symbol the first of a frame. Declare a gap before it with `skip`.

        Args:
            length: Its symbols, if known. The last data carriers of the last may then be empty.
            carrier_offset: By how many carriers it lies above the channel and the layout.
        """
        frame = frame_start(self._fft_len, length, carrier_offset)
        with self._lock:
            self._core.start_frame(*frame)

    def _process(
        self,
        received: ArrayLike,
        known: tuple[ArrayLike, ArrayLike | None, ArrayLike | None],
        equalize: bool,
        soft: bool,
    ) -> tuple[ComplexArray, RealArray]:
        given = _checks.numbers("received", received)
        if given.ndim not in (1, 2) or given.shape[-1] != self._fft_len:
            raise ValueError(
                f"received must have shape ({self._fft_len},) or (n, {self._fft_len}), "
                f"not {given.shape}"
            )
        equalize = _checks.flag("equalize", equalize)
        with np.errstate(over="ignore"):
            rows = np.ascontiguousarray(np.atleast_2d(given), np.complex64)
        grid = make_grid(given.shape, *known)
        cleaned = np.empty_like(rows)
        variance = np.empty(given.shape if soft else 0, np.float32)
        done = 0
        while done < len(rows):
            spread = np.atleast_2d(variance)[done:] if soft else None
            done += self.process_into(
                rows[done:], grid.rows(done), equalize, cleaned[done:], spread
            )
        if not self._warned and (advice := self._misfit()):
            self._warned = True
            warnings.warn(advice, RuntimeWarning, stacklevel=3)
        return cleaned.reshape(given.shape), variance

    def skip(self, samples: int | None) -> None:
        """Declare a gap before the next symbol: so many samples, or None for an unknown number."""
        gap = None if samples is None else _checks.integer("samples", samples, 0, LONGEST_SKIP)
        with self._lock:
            skip_clock(self._core, gap)

    def report(self) -> RadarReport:
        """The state and the radars, after the latest symbol."""
        return self._snapshot().report()

    def _snapshot(self) -> Snapshot:
        with self._lock:
            noise_var, over_budget = self._core.noise_var(), self._core.over_budget()
            return self._reporter.snapshot(self._core, noise_var, over_budget, self._samp_rate)

    def skip_symbols(self, count: int) -> None:
        """Move on in the frame, but not on the clock, to take over within it."""
        count = _checks.integer("count", count, 0, LONGEST_SKIP)
        with self._lock:
            self._core.skip_symbols(count)

    def state(self) -> str:
        """That of `report`, at less cost."""
        with self._lock:
            return STATES[self._core.state()]

    def removed(self) -> ComplexArray:
        """What was taken from the latest symbol."""
        with self._lock:
            return self._core.removed()

    def process_into(
        self,
        received: ComplexArray,
        grid: Grid,
        equalize: bool,
        out: ComplexArray,
        variance: RealArray | None,
    ) -> int:
        """As `process_soft`, into given arrays, up to a change of state. Returns the rows done."""
        with self._lock:
            self._allocated = grid.allocation is not None
            return self._core.process(received, *grid, equalize, out, variance)

    def _misfit(self) -> str | None:
        with self._lock:
            return misfit_advice(self._core.misfit(), self._may_infer and not self._allocated)
