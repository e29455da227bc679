# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to samples without the radar."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import pmt

from .. import _checks
from .._model.arrays import ComplexArray
from .._tracking import sample_cleaner
from .._tracking.passes import Piece
from .._tracking.profile import ProfileSource
from .._tracking.report import RadarReport
from .._tracking.sample_cleaner import Batch, SampleCleaner
from .._tracking.stamps import NO_GAP, Gap
from .backlog import MAX_SPAN, Backlog, SpanJoiner, TagQueue
from .base import due
from .profiles import ProfiledBlock, ProfileTarget
from .radar_reports import PULSE_PORT, RADAR_PORT, radar_message, samples_message
from .reporting import RadarGetters
from .time_tags import GapFinder

SUBTRACTED_KEY = pmt.intern("radar_subtracted")
BLANKED_KEY = pmt.intern("radar_blanked")
# Samples between messages: 39 per second at 2.56 MS/s, which a display can follow.
REPORT_INTERVAL = 65536
# Samples between polls of the state, for a message if it has changed. Each poll costs a call.
STATE_INTERVAL = 16384


class pulse_canceller(RadarGetters, ProfiledBlock):
    """Take pulsed radars out of any stream of samples. Output ``n`` is input ``n``, to the last.

    Port ``radar`` publishes the estimate as a dict, and port ``pulse`` a pulse's samples as a PDU.
    The getters never wait, and may be called from any thread. The output is always finite.

    Args:
        samp_rate: Samples per second, for reports in seconds and hertz; or None.
        tag_changes: Tag the first sample of each changed span with its length, under the key
            ``radar_subtracted`` or ``radar_blanked``.
        flush_timeout: Seconds without input after which the held samples go out. With None they
            wait for more input or for its end, and the output is repeatable.
        report_interval: Samples between messages, starting with the first.
        look_ahead: Samples to look ahead, from 256 to 16,384. With fewer than 16,384 the block
            holds back no more than these, and a long span gets a tag for each piece.
        blank: With False it only subtracts the pulses that it knows, and leaves all else as it is.
        fft_len: The link's FFT length in these samples, if it is known. With None it is learnt.
        profile: A `RadarProfile` or its file, whose radars are cancelled from their first pulse.
        save_profile: A file for what was learnt, which is written as the flowgraph ends.

    Attributes:
        LATENCY: The most samples that the block holds back by default.
    """

    LATENCY = sample_cleaner.LATENCY + MAX_SPAN

    def __init__(
        self,
        samp_rate: float | None = None,
        *,
        tag_changes: bool = True,
        flush_timeout: float | None = None,
        report_interval: int = REPORT_INTERVAL,
        look_ahead: int = sample_cleaner.LATENCY,
        blank: bool = True,
        fft_len: int | None = None,
        profile: ProfileSource = None,
        save_profile: ProfileTarget = None,
    ) -> None:
        self._canceller = SampleCleaner(look_ahead, blank, fft_len, samp_rate, profile)
        # Joining spans holds their samples back.
        self._joins = look_ahead == sample_cleaner.LATENCY
        super().__init__(self.LATENCY, [RADAR_PORT, PULSE_PORT])
        self._keep_profile(self._canceller, save_profile)
        self.set_samp_rate(samp_rate)
        self.set_tag_changes(tag_changes)
        self.set_flush_timeout(flush_timeout)
        self.set_report_interval(report_interval)
        self._latest = self._canceller.snapshot()
        self._published = self._latest.state
        self._gaps = GapFinder(1, 0)
        # Positions are our own counts: GNU Radio's start again when a flowgraph is unlocked.
        self._taken = self._settled = 0
        self._received, self._removed, self._cleaned = Backlog(), Backlog(), Backlog()
        self._subtracted, self._blanked, self._pulses = SpanJoiner(), SpanJoiner(), SpanJoiner()
        self._pulse: tuple[ComplexArray, int] | None = None
        # Input tags rank first.
        self._tags = TagQueue()
        # Sees each piece of the input, its result and the report, for `coexist decode`.
        self._observer: Callable[[Piece, Batch, RadarReport], None] | None = None

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Set the sample rate, or go back to reports in samples."""
        self._canceller.set_samp_rate(samp_rate)
        self._samp_rate = None if samp_rate is None else float(samp_rate)

    def set_tag_changes(self, tag_changes: bool) -> None:
        """Choose whether to tag the changed spans."""
        self._tag_changes = _checks.flag("tag_changes", tag_changes)

    def set_report_interval(self, report_interval: int) -> None:
        """Set the samples between messages."""
        self._report_interval = _checks.integer("report_interval", report_interval, 1)

    def take(self, received: ComplexArray) -> None:
        """Clean the batch in runs that end at each gap, report and poll of the state."""
        first, count, place = self.nitems_read(0), len(received), self._taken
        tags = self.get_tags_in_range(0, first, first + count)
        for tag in tags:
            self._tags.add(place + tag.offset - first, 0, tag.key, tag.value, tag.srcid)
        gaps = self._gaps.gaps(tags, first, count, self._samp_rate)
        if self._heard(PULSE_PORT):
            self._received.append(received.copy())
        else:
            self._received = Backlog(place + count)
        heard = self._heard(RADAR_PORT) or self._heard(PULSE_PORT)
        reports = due(place, count, self._report_interval) if heard else ()
        looks = due(place, count, STATE_INTERVAL) if heard else ()
        row, outdated = 0, self._outdated(tags, first)
        lasts = *reports, *looks, *outdated
        for end in sorted({count, *gaps, *(last + 1 for last in lasts)} - {0}):
            if row in gaps:
                self._clean(gaps[row])
                for samples in gaps[row].skips:
                    self._canceller.skip(samples)
            self._clean(received[row:end])
            row, self._taken = end, place + end
            if end - 1 in outdated:
                self._clean(NO_GAP)
                self._canceller.forget()
            if end - 1 in reports:
                self._publish()
            elif end - 1 in looks and self._latest.state != self._published:
                self._publish_report()

    def _outdated(self, tags: Sequence[Any], first: int) -> list[int]:
        """The rows after which the learnt link level and radars must be discarded."""
        return []

    def release(self) -> None:
        """Clean what is held, and report on it."""
        self._clean(NO_GAP)
        self._publish()

    def give(self, output: ComplexArray) -> int:
        """Write samples that are ready, with their tags, and return how many."""
        return self._write(self._cleaned, self._tags, output)

    def ready(self) -> int:
        """Samples that could go out now."""
        return self._settled - self._cleaned.start

    def holding(self) -> bool:
        """Whether any sample has come in and not gone out."""
        return self._taken > self._cleaned.start

    def _clean(self, piece: Piece) -> None:
        """Queue cleaned samples, and the tags of the spans that they complete. A gap flushes."""
        flush = isinstance(piece, Gap)
        result = self._canceller.run(() if flush else piece, flush=flush)
        self._latest = self._canceller.snapshot()
        if self._observer is not None:
            self._observer(copy.copy(piece), result, self._latest.report())
        self._log_clipping()
        self._cleaned.append(result.samples)
        latest = None if flush else self._cleaned.end
        for rank, key, joiner, spans in (
            (1, SUBTRACTED_KEY, self._subtracted, result.subtracted.tolist()),
            (2, BLANKED_KEY, self._blanked, result.blanked.tolist()),
        ):
            complete = joiner.add(spans, latest) if self._joins else spans
            for begin, end in complete if self._tag_changes else ():
                self._tags.add(begin, rank, key, pmt.from_long(end - begin), self.alias_pmt())
        growing = (self._subtracted.open, self._blanked.open)
        self._settled = min((span[0] for span in growing if span), default=self._cleaned.end)
        self._keep_pulse(result, latest)

    def _keep_pulse(self, result: Batch, latest: int | None) -> None:
        """Keep the latest whole pulse for a message, if the samples under it were kept."""
        end = self._cleaned.end
        if self._received.start <= result.start:
            self._removed.append(self._received.span(result.start, end) - result.samples)
            for span in self._pulses.add(result.pulses.tolist(), latest)[-1:]:
                self._pulse = self._removed.span(*span), span[0]
            self._removed.drop(self._pulses.open[0] if self._pulses.open else end)
        else:
            self._removed, self._pulses = Backlog(end), SpanJoiner()
        self._received.drop(end)

    def _publish_report(self) -> None:
        self._published = self._latest.state
        self.message_port_pub(RADAR_PORT, radar_message(self.report(), self._taken - 1))

    def _publish(self) -> None:
        self._publish_report()
        if self._pulse is not None:
            self.message_port_pub(PULSE_PORT, samples_message(*self._pulse))
            self._pulse = None
