# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples of several antennas to one stream without the radar."""

import pmt

from .. import _checks
from .._antennas.hops import LATENCY, CombinedSamples, Hops
from .._model.arrays import ComplexArray
from .backlog import Backlog, TagQueue
from .holding import HoldingBlock

COMBINED_KEY = pmt.intern("radar_nulled")


class antenna_combiner(HoldingBlock):
    """Null each radar with two to four coherent antennas, ahead of any receiver.

    Output ``n`` is input ``n``, to the last, and with no radar it is the first antenna's own. Every
    input's tags come out, but only once where several inputs have one key on one sample. An antenna
    that is dead, duplicated or not coherent is named in a warning, and left out. The getters may be
    called from any thread. The output is always finite.

    Args:
        antennas: How many inputs there are. They need no calibration.
        tag_changes: Tag the first sample of each span in which the antennas were combined with its
            length, under the key ``radar_nulled``. A long span gets a tag for each piece.
        flush_timeout: Seconds without input after which the held samples go out. With None they
            wait for more input or for its end, and the output is repeatable.

    Attributes:
        LATENCY: The most samples that the block holds back.
    """

    LATENCY = LATENCY

    def __init__(
        self, antennas: int = 2, *, tag_changes: bool = True, flush_timeout: float | None = None
    ) -> None:
        self._hops = Hops(antennas)
        super().__init__(self.LATENCY, [], inputs=self._hops.antennas)
        self.set_tag_changes(tag_changes)
        self.set_flush_timeout(flush_timeout)
        self._latest = self._hops.nothing()
        self._taken, self._done, self._tags = 0, Backlog(), TagQueue()

    def set_tag_changes(self, tag_changes: bool) -> None:
        """Choose whether to tag the combined spans."""
        self._tag_changes = _checks.flag("tag_changes", tag_changes)

    def nulls(self) -> int:
        """How many directions are nulled."""
        return self._latest.nulls

    def faults(self) -> tuple[str, ...]:
        """A sentence on each antenna that is dead, duplicated or not coherent."""
        return self._latest.faults

    def take(self, *received: ComplexArray) -> None:
        """Queue the tags, and combine."""
        count, seen = len(received[0]), set[tuple[int, str]]()
        for port in range(len(received)):
            first = self.nitems_read(port)
            tags = self.get_tags_in_range(port, first, first + count)
            marks = [(self._taken + tag.offset - first, str(tag.key)) for tag in tags]
            for mark, tag in zip(marks, tags, strict=True):
                if mark not in seen:
                    self._tags.add(mark[0], 0, tag.key, tag.value, tag.srcid)
            seen.update(marks)
        self._taken += count
        self._queue(self._hops.take(received))

    def release(self) -> None:
        """Combine what is held."""
        self._queue(self._hops.flush())

    def give(self, output: ComplexArray) -> int:
        """Write samples that are ready, with their tags, and return how many."""
        return self._write(self._done, self._tags, output)

    def ready(self) -> int:
        """Samples that could go out now."""
        return self._done.end - self._done.start

    def holding(self) -> bool:
        """Whether any sample has come in and not gone out."""
        return self._taken > self._done.start

    def _queue(self, results: list[CombinedSamples]) -> None:
        for result in results:
            self._latest = result
            self._done.append(result.samples)
            for begin, end in result.combined.tolist() if self._tag_changes else ():
                self._tags.add(begin, 1, COMBINED_KEY, pmt.from_long(end - begin), self.alias_pmt())
