# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole recording through the raw canceller, once or twice.

The second pass starts afresh, with the pulses that the first learnt as its profile. It ends
where the first had learnt them all, and from there the first pass's samples are used. So they are
wherever clutter or collisions happened to suit the second less.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray
from . import batches, spans
from .report import RadarReport
from .sample_cleaner import Batch, SampleCleaner
from .spool import Spool
from .stamps import NO_GAP, Gap

# Samples in a piece: enough to hide Python's overhead. The second pass ends with one.
BLOCK_LEN = 1 << 16
# Samples that are taken from one pass or the other. That is a few windows, over which the errors'
# estimates have a spread of a few samples of the link.
_SEGMENT = 4096
# Samples for which the second pass goes on after the first had settled: a few pulses.
_MARGIN = 1 << 17
# On a link of short packets, the risk of excising a pulse is too low by up to this share of the
# link's energy under it.
_EXCISED_SHARE = 0.6
_NOTHING = np.zeros(0, np.complex64)

Piece = ComplexArray | Gap
Pieces = Iterable[Piece]


@dataclass(frozen=True)
class Step:
    """The samples or the gap that went in, the samples that came out, and the state after them.

    A gap flushes the canceller. The last piece is `NO_GAP`.
    """

    piece: Piece
    batch: Batch
    report: RadarReport | None


class _Rated(NamedTuple):
    batch: Batch
    risks: NDArray[np.void]

    def then(self, later: "_Rated") -> "_Rated":
        risks = batches.chained([self.risks, later.risks])
        return _Rated(batches.join([self.batch, later.batch]), risks)

    def cut(self, place: int) -> tuple["_Rated", "_Rated"]:
        count, (head, tail) = (
            self.risks["place"].searchsorted(place),
            batches.cut(self.batch, place),
        )
        return _Rated(head, self.risks[:count]), _Rated(tail, self.risks[count:])


class _Changes(NamedTuple):
    """A result without the samples that are the input's own."""

    rated: _Rated
    length: int
    values: NDArray[np.complex64]
    report: RadarReport | None

    @classmethod
    def of(cls, rated: _Rated, report: RadarReport | None) -> "_Changes":
        batch = rated.batch
        values = [batch.samples[a:b] for a, b in (batch.subtracted - batch.start).tolist()]
        bare = _Rated(replace(batch, samples=_NOTHING), rated.risks)
        return cls(bare, len(batch.samples), np.concatenate([_NOTHING, *values]), report)

    def applied(self, samples: NDArray[np.complex64]) -> _Rated:
        """To the input's samples, in place."""
        batch, used = self.rated.batch, 0
        for begin, end in (batch.subtracted - batch.start).tolist():
            samples[begin:end] = self.values[used : used + end - begin]
            used += end - begin
        for begin, end in (batch.blanked - batch.start).tolist():
            samples[begin:end] = 0
        return _Rated(replace(batch, samples=samples), self.rated.risks)


def _run(cleaner: SampleCleaner, piece: Piece, rated: bool) -> _Rated:
    if not isinstance(piece, Gap):
        return _Rated(*cleaner.run_rated(piece, flush=False, rated=rated))
    result = _Rated(*cleaner.run_rated((), flush=True, rated=rated))
    for samples in piece.skips:
        cleaner.skip(samples)
    return result


def step_of(cleaner: SampleCleaner, piece: Piece) -> Step:
    """The next of a single pass, with its report."""
    return Step(piece, _run(cleaner, piece, False).batch, cleaner.snapshot().report())


def _replayed(
    pieces: Pieces, spool: Iterable[_Changes]
) -> Iterator[tuple[Piece, _Rated, RadarReport | None]]:
    """Each piece, and what the first pass gave for it."""
    unused = _NOTHING
    for piece, changes in zip(pieces, spool, strict=True):
        received = np.concatenate([unused, _NOTHING if isinstance(piece, Gap) else piece])
        unused = received[changes.length :]
        yield piece, changes.applied(received[: changes.length]), changes.report


def _cut_out(
    batch: Batch, other: Batch, edges: spans.Places
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The samples that it cut out of each segment: all, and for pulses that only the other knew."""
    cut = spans.joined([batch.excised, batch.blanked])
    unknown = cut[spans.touched(other.pulses, *cut.T) & ~spans.touched(batch.pulses, *cut.T)]
    return spans.shares(cut, edges), spans.shares(unknown, edges)


def _better(first: _Rated, second: _Rated, link_power: float) -> Batch:
    """The second, but for the segments in which the first's error is estimated to be less."""
    start, end = second.batch.start, second.batch.end
    count = (end - start) // _SEGMENT + 1
    edges = start + np.arange(count + 1) * _SEGMENT
    cut_one, unknown_one = _cut_out(first.batch, second.batch, edges)
    cut_two, unknown_two = _cut_out(second.batch, first.batch, edges)
    # Where the other cut out some as well, as in clutter, the risks compare fairly as they are.
    one, two = (
        np.bincount((risks["place"] - start) // _SEGMENT, risks["energy"], count)
        + _EXCISED_SHARE * link_power * np.where(other_cut > 0, 0.0, unknown)
        for risks, unknown, other_cut in (
            (first.risks, unknown_one, cut_two),
            (second.risks, unknown_two, cut_one),
        )
    )
    # A narrow link loses far more to an excision than is estimated. So what only the second pass
    # cuts out is taken to have been all link.
    two += 2 * link_power * np.maximum(cut_two - cut_one, 0)
    return batches.mix(second.batch, first.batch, np.minimum(edges[spans.runs(one < two)], end))


class Passes:
    """Takes a new cleaner, which for two passes needs the full look-ahead.

    Without `reports`, only the last step has a report.
    """

    def __init__(self, cleaner: SampleCleaner, count: int, *, reports: bool = True) -> None:
        self._cleaner, self._count, self._reports = cleaner, count, reports
        self.profile = cleaner.profile()

    def run(self, pieces: Callable[[], Pieces]) -> Iterator[Step]:
        """Clean the samples, which `pieces` gives from the start each time that it is called.

        By the end, `profile` holds what was learnt.
        """
        if self._count == 1:
            for piece in chain(pieces(), [NO_GAP]):
                batch, report = _run(self._cleaner, piece, False).batch, self._report(piece)
                yield Step(piece, batch, report)
            self.profile = self._cleaner.profile()
            return
        spool = Spool[_Changes]()
        for piece in chain(pieces(), [NO_GAP]):
            spool.add(_Changes.of(_run(self._cleaner, piece, True), self._report(piece)))
        self.profile = self._cleaner.profile()
        yield from self._second(_replayed(chain(pieces(), [NO_GAP]), spool))

    def _report(self, piece: Piece) -> RadarReport | None:
        return self._cleaner.snapshot().report() if self._reports or piece is NO_GAP else None

    def _second(self, replay: Iterator[tuple[Piece, _Rated, RadarReport | None]]) -> Iterator[Step]:
        _, most_work = self._cleaner.progress()
        settled, held = self._cleaner.rewind(), None
        for piece, replayed, report in replay:
            first = replayed if held is None else held[0].then(replayed)
            clock, work = self._cleaner.progress()
            if not (settled and clock < settled + _MARGIN and work < most_work):
                held = None
                yield Step(piece, first.batch, report)
                continue
            second = _run(self._cleaner, piece, True)
            second = second if held is None else held[1].then(second)
            # The passes take the same pieces, but give out their samples at different times.
            end = min(first.batch.end, second.batch.end)
            end -= 0 if isinstance(piece, Gap) else (end - second.batch.start) % _SEGMENT
            (first, first_rest), (second, second_rest) = first.cut(end), second.cut(end)
            held = first_rest, second_rest
            yield Step(
                piece,
                _better(first, second, self._cleaner.link_power()),
                report if piece is NO_GAP else self._report(piece),
            )
