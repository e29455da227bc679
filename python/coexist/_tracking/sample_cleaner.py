# SPDX-License-Identifier: GPL-3.0-or-later
"""The core's raw canceller on arrays, for `PulseCanceller` and the blocks."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._model.arrays import ComplexArray
from .._native import core
from .core_owner import CoreOwner
from .profile import ProfileSource, RadarProfile, learnt_by, load_into, profile_from
from .report import Reporter, Snapshot, skip_clock

LATENCY: int = core.PulseCanceller.latency
PULSE_EVENT = core.event_type()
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
    events: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, PULSE_EVENT), kw_only=True)

    @property
    def end(self) -> int:
        """How many samples have come out, with these."""
        return self.start + len(self.samples)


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


class SampleCleaner(CoreOwner):
    """The arguments are those of `PulseCanceller`. Any thread may call it."""

    _core: core.PulseCanceller

    def __init__(
        self,
        look_ahead: int = LATENCY,
        blank: bool = True,
        fft_len: int | None = None,
        samp_rate: float | None = None,
        profile: ProfileSource = None,
    ) -> None:
        least = core.PulseCanceller.least_look_ahead
        self._make_core(
            core.PulseCanceller,
            _checks.integer("look_ahead", look_ahead, least, LATENCY),
            _checks.flag("blank", blank),
            0 if fft_len is None else _checks.fft_len(fft_len),
            True,
        )
        self._returned = 0
        self._reporter = Reporter(unit_pulse)
        self._samp_rate: float | None = None
        self._given: RadarProfile | None = None
        self.set_samp_rate(samp_rate)
        self.set_profile(profile)

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Set the sample rate that reports use, and convert the profile that was given to it."""
        rate = None if samp_rate is None else _checks.positive("samp_rate", samp_rate)
        with self._lock:
            if self._given is not None and rate != self._samp_rate:
                load_into(self._core, self._given, rate)
            self._samp_rate = rate

    def set_profile(self, profile: ProfileSource) -> None:
        """Replace the pulses that it recognises at first sight."""
        given = profile_from(profile)
        with self._lock:
            load_into(self._core, given, self._samp_rate)
            self._given = given

    def profile(self) -> RadarProfile:
        """The pulses that it was given, and all that it has learnt."""
        with self._lock:
            return learnt_by(self._core, self._given, self._samp_rate)

    def run(self, samples: ArrayLike = (), *, flush: bool = False) -> Batch:
        """Take the next samples, and return those that are done, or with `flush` all."""
        return self.run_rated(samples, flush=flush, rated=False)[0]

    def run_rated(
        self, samples: ArrayLike, *, flush: bool, rated: bool = True
    ) -> tuple[Batch, NDArray[np.void]]:
        """The same, and the `place` and `energy` of each change that it estimates to the error."""
        given = sample_row(samples)
        with self._lock:
            start = self._returned
            out = np.empty(self._core.held() + len(given), np.complex64)
            count, subtracted, blanked, pulses, excised, events, risks = self._core.process(
                given, flush, start, out, rated
            )
            self._returned += count
            # A short result must not keep a long buffer alive.
            done = out[:count] if 2 * count > len(out) else out[:count].copy()
            return Batch(
                done, start, subtracted, blanked, pulses, excised=excised, events=events
            ), risks

    def skip(self, gap: int | None) -> None:
        """After a flush, move over so many samples, or with None over an unknown number."""
        with self._lock:
            skip_clock(self._core, gap)

    def forget(self) -> None:
        """After a flush, drop what was learnt of the link and the radars."""
        with self._lock:
            self._core.forget()

    def rewind(self) -> int:
        """Start again with the pulses that were learnt. Returns the clock by which they were."""
        with self._lock:
            settled = self._core.settled()
            self._core.rewind()
            self._returned, self._reporter = 0, Reporter(unit_pulse)
            return settled

    def link_power(self) -> float:
        """That of the strongest recent packet."""
        with self._lock:
            return self._core.link_power()

    def progress(self) -> tuple[int, float]:
        """The samples that have come out or been skipped, and a measure of the time they took."""
        with self._lock:
            return self._core.clock(), self._core.work()

    def held(self) -> int:
        """How many samples have gone in and not come out."""
        with self._lock:
            return self._core.held()

    def snapshot(self) -> Snapshot:
        """The state and the radars, after the latest sample that came out."""
        with self._lock:
            return self._reporter.snapshot(self._core, self._core.link_power(), 0, self._samp_rate)

    def reported(
        self, samples: ArrayLike, *, flush: bool, skips: Iterable[int | None] = ()
    ) -> tuple[Batch, Snapshot]:
        """`run`, `snapshot` and `skip`, with no other thread's call between them."""
        with self._lock:
            done = self.run(samples, flush=flush), self.snapshot()
            for gap in skips:
                self.skip(gap)
            return done
