# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through a `PulseCanceller`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .._model.arrays import ComplexArray
from .._recordings import Recording, Writer
from .._tracking.pulse_canceller import CleanedSamples, PulseCanceller
from .gaps import Gap, cut_at_gaps, tagged_gaps
from .sightings import Sighting, Sightings

PULSE_LABEL = "radar pulse"
# Samples between looks at the radars: few enough to catch a short burst.
BLOCK_LEN = 1 << 16


@dataclass(frozen=True)
class Findings:
    """What cleaning found. Echoes that overlap count as one pulse."""

    samples: int
    rate: float
    pulses_removed: int
    samples_blanked: int
    gaps: int
    radars: tuple[Sighting, ...]


class _Pulses:
    """Counts and annotates pulses, joining one that a result's end has cut in two."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._open: tuple[int, int] | None = None
        self.count = 0

    def add(self, begin: int, end: int) -> None:
        if self._open and begin <= self._open[1]:
            self._open = self._open[0], max(end, self._open[1])
        else:
            self.close()
            self._open = begin, end

    def close(self) -> None:
        if self._open:
            self._writer.annotate(self._open[0], self._open[1] - self._open[0], PULSE_LABEL)
            self.count += 1
        self._open = None


def _results(
    blocks: Iterator[ComplexArray],
    rate: float,
    gaps: list[tuple[int, int | None]],
    taken: Callable[[ComplexArray], None],
) -> Iterator[CleanedSamples]:
    canceller = PulseCanceller(rate)
    for piece in cut_at_gaps(blocks, gaps):
        if isinstance(piece, Gap):
            yield canceller.skip(piece.samples)
        else:
            taken(piece)
            yield canceller.process(piece)
    yield canceller.flush()


def clean_recording(
    recording: Recording,
    writer: Writer,
    rate: float,
    *,
    taken: Callable[[ComplexArray], None] = lambda _: None,
    given: Callable[[ComplexArray], None] = lambda _: None,
) -> Findings:
    """Write the recording without its radars. `taken` and `given` see each input and output."""
    gaps = list(tagged_gaps(recording.tags, rate))
    sightings, pulses, count, blanked = Sightings(), _Pulses(writer), 0, 0
    for result in _results(recording.blocks(BLOCK_LEN), rate, gaps, taken):
        writer.write(result.samples)
        given(result.samples)
        sightings.add(result.report)
        for begin, end in result.pulses.tolist():
            pulses.add(begin, end)
        blanked += int((result.blanked[:, 1] - result.blanked[:, 0]).sum())
        count += len(result.samples)
    pulses.close()
    crossed = sum(offset < count for offset, _ in gaps)
    return Findings(count, rate, pulses.count, blanked, crossed, sightings.radars())
