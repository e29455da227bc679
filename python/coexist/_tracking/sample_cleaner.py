# SPDX-License-Identifier: GPL-3.0-or-later
"""The core's raw canceller on arrays, for `PulseCanceller` and the blocks."""

import threading
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._model.arrays import ComplexArray
from .._native import core
from .report import Reporter, Snapshot, skip_clock

LATENCY: int = core.PulseCanceller.latency
# In the order of the core's enumeration.
TREATMENTS = ("subtracted", "partly blanked", "blanked", "excised")


@dataclass(frozen=True)
class Batch:
    """The fields of `CleanedSamples` that cost nothing extra; a report is expensive to build."""

    samples: NDArray[np.complex64]
    start: int
    subtracted: NDArray[np.int64]
    blanked: NDArray[np.int64]
    pulses: NDArray[np.int64]
    excised: NDArray[np.int64] = field(
        default_factory=lambda: np.zeros((0, 2), np.int64), kw_only=True
    )
    events: NDArray[np.void] = field(
        default_factory=lambda: np.zeros(0, core.PULSE_EVENT), kw_only=True
    )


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


class SampleCleaner:
    """The arguments are those of `PulseCanceller`. Any thread may call it."""

    def __init__(
        self, look_ahead: int = LATENCY, blank: bool = True, fft_len: int | None = None
    ) -> None:
        least = core.PulseCanceller.least_look_ahead
        self._core = core.PulseCanceller(
            _checks.integer("look_ahead", look_ahead, least, LATENCY),
            _checks.flag("blank", blank),
            0 if fft_len is None else _checks.fft_len(fft_len),
        )
        # The core runs without the GIL.
        self.lock = threading.RLock()
        self._returned = 0
        self._reporter = Reporter(self._core, unit_pulse)
        self._samp_rate: float | None = None

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Set the sample rate that reports use."""
        self._samp_rate = None if samp_rate is None else _checks.positive("samp_rate", samp_rate)

    def run(self, samples: ArrayLike = (), *, flush: bool = False) -> Batch:
        """Take the next samples, and return those that are done, or with `flush` all."""
        given = sample_row(samples)
        with self.lock:
            start = self._returned
            out = np.empty(self._core.held() + len(given), np.complex64)
            count, subtracted, blanked, pulses, excised, events = self._core.process(
                given, flush, start, out
            )
            self._returned += count
            # A short result must not keep a long buffer alive.
            done = out[:count] if 2 * count > len(out) else out[:count].copy()
            return Batch(done, start, subtracted, blanked, pulses, excised=excised, events=events)

    def skip(self, gap: int | None) -> None:
        """After a flush, move over so many samples, or with None over an unknown number."""
        with self.lock:
            skip_clock(self._core, gap)

    def forget(self) -> None:
        """After a flush, drop what was learnt of the link and the radars."""
        with self.lock:
            self._core.forget()

    def held(self) -> int:
        """How many samples have gone in and not come out."""
        with self.lock:
            return self._core.held()

    def snapshot(self) -> Snapshot:
        """The state and the radars, after the latest sample that came out."""
        with self.lock:
            return self._reporter.snapshot(self._core.link_power(), 0, self._samp_rate)
