# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through a `PulseCanceller`."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .._antennas.recording import COMBINED, FIRST, Lanes
from .._inspection import InspectedRadar, Survey, annotator
from .._model.arrays import ComplexArray
from .._recordings import Recording, Writer
from .._recordings.gaps import gaps_in
from .._tracking import spans
from .._tracking.passes import Passes, Piece, Step, step_of
from .._tracking.profile import RadarProfile
from .._tracking.sample_cleaner import SampleCleaner
from .._tracking.stamps import NO_GAP, Gap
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
    antennas: int = 1
    samples_combined: int = 0


class _Witness:
    """Describes the radars from one stream, and notes its clipping."""

    def __init__(self, survey: Survey, taken: Callable[[ComplexArray], None]) -> None:
        self.survey, self._taken = survey, taken
        self.clipped, self.clipping_db = 0, 0.0

    def see(self, done: Step) -> None:
        assert done.report is not None
        if not isinstance(done.piece, Gap):
            self._taken(done.piece)
        self.survey.follow(done.piece, done.batch.events, done.batch.end, done.report)
        self.clipped = done.report.clipped
        self.clipping_db = max(self.clipping_db, done.report.clipping_db)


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
    Several antennas are combined first. That hides the radars, so the first antenna describes them.
    """
    cleaner = SampleCleaner(blank=blank, fft_len=fft_len, samp_rate=rate, profile=learning.profile)
    lanes, passes, ledger = Lanes(recording), Passes(cleaner, learning.passes), Ledger()
    witness = _Witness(Survey(rate, annotator(writer, rate)), taken)
    first = copy.deepcopy(cleaner) if lanes.count > 1 else None
    unread = [first]

    def pieces() -> Iterator[Piece]:
        watcher = unread.pop() if unread else None
        for rows in pieces_of(lanes, advance):
            if watcher:
                witness.see(step_of(watcher, rows[FIRST]))
            yield rows[COMBINED if first else FIRST]
        if watcher:
            witness.see(step_of(watcher, NO_GAP))

    pulses, last_end, blanked = 0, -1, 0
    for step in passes.run(pieces):
        batch = step.batch
        if not isinstance(step.piece, Gap):
            ledger.take(step.piece)
        writer.write(batch.samples)
        given(batch.samples)
        ledger.add(batch)
        if not first:
            witness.see(step)
        if len(removed := spans.joined([batch.pulses, batch.excised])):
            # The end of a batch may cut a pulse in two.
            pulses, last_end = (
                pulses + len(removed) - int(removed[0, 0] == last_end),
                removed[-1, 1],
            )
        blanked += int((batch.blanked[:, 1] - batch.blanked[:, 0]).sum())
    findings = Findings(
        batch.end,
        rate,
        pulses,
        blanked,
        sum(offset < batch.end for offset, _ in gaps_in(recording)),
        witness.survey.finish(),
        ledger.subtracted,
        ledger.blanked,
        ledger.link_found,
        witness.clipped,
        witness.clipping_db,
        recording.antennas,
        lanes.combined,
    )
    return findings, first.profile() if first else passes.profile
