# SPDX-License-Identifier: GPL-3.0-or-later
"""The canceller for raw IQ samples."""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._model.arrays import ComplexArray
from .._native import core
from .report import LONGEST_SKIP, RadarReport, Reporter, Snapshot, skip_clock


@dataclass(frozen=True)
class Batch:
    """The fields of `CleanedSamples` that cost nothing extra; a report is expensive to build."""

    samples: NDArray[np.complex64]
    start: int
    subtracted: NDArray[np.int64]
    blanked: NDArray[np.int64]
    pulses: NDArray[np.int64]


@dataclass(frozen=True)
class CleanedSamples(Batch):
    """Samples that are done, and what was done to them.

    Spans are rows of ``[begin, end)``, in order, counted like `start`. Samples outside
    `subtracted` and `blanked` are the input's own.

    Attributes:
        samples: Finite ``complex64`` values.
        start: How many samples came out before these.
        subtracted: Where pulses were subtracted, their tails included.
        blanked: Where samples were set to zero, which may be within a subtracted span.
        pulses: The main parts of the subtracted pulses. Echoes that overlap share a span.
        report: The state and the radars after these samples.
    """

    report: RadarReport


def sample_row(samples: ArrayLike) -> NDArray[np.complex64]:
    """Samples as the core takes them."""
    given = _checks.numbers("samples", samples)
    if given.ndim != 1:
        raise ValueError(f"samples must be one row of values, not shape {given.shape}")
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(given, np.complex64)


def unit_pulse(pulse: ComplexArray, _: int) -> ComplexArray:
    """With no sub-pulse to take out, a report's code is the pulse."""
    return pulse / np.linalg.norm(pulse)


class PulseCanceller:
    """Learn the pulses in a stream of samples and subtract them, knowing nothing of the link.

    What it cannot model it blanks. Samples come out up to `look_ahead` samples late, and their
    values do not depend on how the input is cut into calls.

    Args:
        samp_rate: Samples per second, for reports in seconds and hertz.
        look_ahead: The most samples to hold back, from 256 to `LATENCY`. With less than that, it
            still learns `LATENCY` samples late, and cleans with what it has learnt so far.
        blank: With False it only subtracts the pulses that it knows, and leaves all else as it is.
    """

    LATENCY: int = core.PulseCanceller.latency

    def __init__(
        self, samp_rate: float | None = None, *, look_ahead: int = LATENCY, blank: bool = True
    ) -> None:
        least = core.PulseCanceller.least_look_ahead
        look_ahead = _checks.integer("look_ahead", look_ahead, least, self.LATENCY)
        self._core = core.PulseCanceller(look_ahead, _checks.flag("blank", blank))
        # The core runs without the GIL.
        self._lock = threading.RLock()
        self._returned = 0
        self._reporter = Reporter(self._core, unit_pulse)
        self.set_samp_rate(samp_rate)

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Set the sample rate that reports use."""
        self._samp_rate = None if samp_rate is None else _checks.positive("samp_rate", samp_rate)

    def process(self, samples: ArrayLike) -> CleanedSamples:
        """Take the next samples, and return those that are done. Any not finite become 0."""
        return self._reported(samples, flush=False)

    def flush(self) -> CleanedSamples:
        """Return all the samples that are held. The stream may go on."""
        return self._reported((), flush=True)

    def skip(self, samples: int | None) -> CleanedSamples:
        """Flush, and declare a gap: so many samples, or None for an unknown number."""
        gap = None if samples is None else _checks.integer("samples", samples, 0, LONGEST_SKIP)
        with self._lock:
            cleaned = self.flush()
            self._skip(gap)
        return cleaned

    def held(self) -> int:
        """How many samples have gone in and not come out."""
        with self._lock:
            return self._core.held()

    def report(self) -> RadarReport:
        """The state and the radars, after the latest sample that came out."""
        return self._snapshot().report()

    def _snapshot(self) -> Snapshot:
        with self._lock:
            return self._reporter.snapshot(self._core.link_power(), 0, self._samp_rate)

    def _skip(self, gap: int | None) -> None:
        """Only after a flush."""
        with self._lock:
            skip_clock(self._core, gap)

    def _reported(self, samples: ArrayLike, flush: bool) -> CleanedSamples:
        with self._lock:
            return CleanedSamples(**vars(self._run(samples, flush)), report=self.report())

    def _run(self, samples: ArrayLike, flush: bool) -> Batch:
        given = sample_row(samples)
        with self._lock:
            start = self._returned
            out = np.empty(self._core.held() + len(given), np.complex64)
            count, subtracted, blanked, pulses = self._core.process(given, flush, start, out)
            self._returned += count
            # A short result must not keep a long buffer alive.
            done = out[:count] if 2 * count > len(out) else out[:count].copy()
            return Batch(done, start, subtracted, blanked, pulses)


def cancel_pulses(
    samples: ArrayLike,
    samp_rate: float | None = None,
    *,
    look_ahead: int = PulseCanceller.LATENCY,
    blank: bool = True,
) -> CleanedSamples:
    """Run a whole recording through a new `PulseCanceller`."""
    return PulseCanceller(samp_rate, look_ahead=look_ahead, blank=blank)._reported(
        samples, flush=True
    )
