# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through a `PulseCanceller`."""

from collections.abc import Callable
from dataclasses import dataclass

from .._inspection import InspectedRadar, Survey, annotator
from .._model.arrays import ComplexArray
from .._recordings import Recording, Writer
from .._tracking import spans
from .._tracking.passes import Passes
from .._tracking.profile import RadarProfile
from .._tracking.sample_cleaner import SampleCleaner
from .._tracking.stamps import Gap
from .gaps import gaps_in
from .learning import Learning, pieces_of
from .ledger import Ledger


@dataclass(frozen=True)
class Findings:
    """What cleaning found. Echoes that overlap count as one pulse."""

    samples: int
    rate: float
    pulses_removed: int
    samples_blanked: int
    gaps: int
    radars: tuple[InspectedRadar, ...]
    subtracted_share: float = 0.0
    blanked_share: float = 0.0
    link_found: bool = False
    samples_clipped: int = 0
    clipping_db: float = 0.0


def clean_recording(
    recording: Recording,
    writer: Writer,
    rate: float,
    learning: Learning,
    *,
    blank: bool = True,
    fft_len: int | None = None,
    advance: Callable[[int], None] = lambda _: None,
    taken: Callable[[ComplexArray], None] = lambda _: None,
    given: Callable[[ComplexArray], None] = lambda _: None,
) -> tuple[Findings, RadarProfile]:
    """Write the recording without its radars.

    `advance` counts the samples read in every pass. `taken` and `given` see each input and output.
    """
    cleaner = SampleCleaner(blank=blank, fft_len=fft_len, samp_rate=rate, profile=learning.profile)
    passes, survey, ledger = (
        Passes(cleaner, learning.passes),
        Survey(rate, annotator(writer, rate)),
        Ledger(),
    )
    pulses, last_end, blanked, clipping_db = 0, -1, 0, 0.0
    for step in passes.run(lambda: pieces_of(recording, advance)):
        batch, report = step.batch, step.report
        assert report is not None
        if not isinstance(step.piece, Gap):
            taken(step.piece)
            ledger.take(step.piece)
        writer.write(batch.samples)
        given(batch.samples)
        ledger.add(batch)
        survey.follow(step.piece, batch.events, batch.end, report)
        if len(removed := spans.joined([batch.pulses, batch.excised])):
            # The end of a batch may cut a pulse in two.
            pulses, last_end = (
                pulses + len(removed) - int(removed[0, 0] == last_end),
                removed[-1, 1],
            )
        blanked += int((batch.blanked[:, 1] - batch.blanked[:, 0]).sum())
        clipping_db = max(clipping_db, report.clipping_db)
    assert report is not None
    findings = Findings(
        batch.end,
        rate,
        pulses,
        blanked,
        sum(offset < batch.end for offset, _ in gaps_in(recording)),
        survey.finish(),
        ledger.subtracted,
        ledger.blanked,
        ledger.link_found,
        report.clipped,
        clipping_db,
    )
    return findings, passes.profile
