# SPDX-License-Identifier: GPL-3.0-or-later
"""The canceller for raw IQ samples."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from . import batches
from .passes import BLOCK_LEN, Passes
from .profile import ProfileSource, RadarProfile
from .report import LONGEST_SKIP, RadarReport, Snapshot
from .sample_cleaner import LATENCY, Batch, SampleCleaner, sample_row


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
        excised: Where some frequencies were cut out, for a pulse that is not yet learnt or for
            clutter. These lie within subtracted spans.
        events: A record for each pulse or echo that begins in these samples, in order. `radar` is
            the `TrackedRadar.id`, or 0 for a pulse of no known shape. `begin` and `end` bound its
            main part, `time` is its arrival to a fraction of a sample, `gain` its factor on a pulse
            of unit energy, and `frequency` is in cycles per sample. `treatment` is 0 if it was
            subtracted, 1 if also partly blanked or excised, 2 if blanked and 3 if excised.
        report: The state and the radars after these samples.
    """

    report: RadarReport


class PulseCanceller:
    """Learn the pulses in a stream of samples and subtract them, whatever the OFDM link.

    What it cannot model it excises or blanks. Samples come out up to `look_ahead` samples late, and
    their values do not depend on how the input is cut into calls. It can be copied and pickled.

    Args:
        samp_rate: Samples per second, for reports in seconds and hertz.
        look_ahead: The most samples to hold back, from 256 to `LATENCY`. With less than that, it
            still learns `LATENCY` samples late, and cleans with what it has learnt so far.
        blank: With False it only subtracts the pulses that it knows, and leaves all else as it is.
        fft_len: The link's FFT length in these samples, if it is known. With None it is learnt.
        profile: A `RadarProfile` or its file, whose radars are cancelled from their first pulse.
    """

    LATENCY: int = LATENCY

    def __init__(
        self,
        samp_rate: float | None = None,
        *,
        look_ahead: int = LATENCY,
        blank: bool = True,
        fft_len: int | None = None,
        profile: ProfileSource = None,
    ) -> None:
        self._cleaner = SampleCleaner(look_ahead, blank, fft_len, samp_rate, profile)

    def __copy__(self) -> "PulseCanceller":
        return copy.deepcopy(self)

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Set the sample rate that reports use, and that a profile is converted to."""
        self._cleaner.set_samp_rate(samp_rate)

    def set_profile(self, profile: ProfileSource) -> None:
        """Replace the pulses that it recognises at first sight."""
        self._cleaner.set_profile(profile)

    def profile(self) -> RadarProfile:
        """The pulses that it was given and all that it has learnt, of radars that have gone too."""
        return self._cleaner.profile()

    def process(self, samples: ArrayLike) -> CleanedSamples:
        """Take the next samples, and return those that are done. Any not finite become 0."""
        return _reported(*self._cleaner.reported(samples, flush=False))

    def flush(self) -> CleanedSamples:
        """Return all the samples that are held. The stream may go on."""
        return _reported(*self._cleaner.reported((), flush=True))

    def skip(self, samples: int | None) -> CleanedSamples:
        """Flush, and declare a gap: so many samples, or None for an unknown number."""
        gap = None if samples is None else _checks.integer("samples", samples, 0, LONGEST_SKIP)
        return _reported(*self._cleaner.reported((), flush=True, skips=[gap]))

    def held(self) -> int:
        """How many samples have gone in and not come out."""
        return self._cleaner.held()

    def report(self) -> RadarReport:
        """The state and the radars, after the latest sample that came out."""
        return self._cleaner.snapshot().report()


def cancel_pulses(
    samples: ArrayLike,
    samp_rate: float | None = None,
    *,
    look_ahead: int = LATENCY,
    blank: bool = True,
    fft_len: int | None = None,
    passes: int = 1,
    profile: ProfileSource = None,
) -> CleanedSamples:
    """Run a whole recording through a new `PulseCanceller`.

    With two `passes` it learns first and then starts again, so that each radar's first pulses are
    subtracted like the rest.
    """
    cleaner = SampleCleaner(look_ahead, blank, fft_len, samp_rate, profile)
    if _checks.integer("passes", passes, 1, 2) == 1:
        return _reported(*cleaner.reported(samples, flush=True))
    if look_ahead != LATENCY:
        raise ValueError(f"two passes need the full look_ahead of {LATENCY}, not {look_ahead}")
    given = sample_row(samples)
    blocks = [given[at : at + BLOCK_LEN] for at in range(0, len(given), BLOCK_LEN)]
    cleaned, parts = np.empty_like(given), []
    for step in Passes(cleaner, passes, reports=False).run(lambda: blocks):
        cleaned[step.batch.start : step.batch.end] = step.batch.samples
        parts.append(replace(step.batch, samples=cleaned))
    assert step.report is not None
    return CleanedSamples(**vars(batches.join(parts, cleaned)), report=step.report)


def _reported(batch: Batch, snapshot: Snapshot) -> CleanedSamples:
    return CleanedSamples(**vars(batch), report=snapshot.report())
