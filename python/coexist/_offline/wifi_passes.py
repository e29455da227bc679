# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through a cancelling `WifiReceiver`, once or twice, and for each antenna."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

from .._antennas.recording import COMBINED, FIRST, Lanes
from .._model.arrays import ComplexArray
from .._recordings import Recording
from .._tracking.passes import Piece
from .._tracking.profile import RadarProfile
from .._tracking.spool import Spool
from .._tracking.stamps import Gap
from .._wifi import pcap
from .._wifi.channel import Channel
from .._wifi.receiver import WifiCounts, WifiFrame, WifiReceiver
from .._wifi.tuning import Tuning
from .frame_union import FrameUnion, Heard, LaneUnion
from .learning import Learning, pieces_of

BLOCK_LEN = 1 << 18

Watch = Callable[[Piece, WifiReceiver], None]


@dataclass(frozen=True)
class WifiOptions:
    """The channel, in hertz, and whether the frames whose checksum fails are written too."""

    bandwidth: float
    offset: float = 0.0
    bad_frames: bool = False


def received(receiver: WifiReceiver, piece: Piece) -> list[WifiFrame]:
    """The frames that some samples or a gap complete."""
    if isinstance(piece, Gap):
        return [frame for samples in piece.skips for frame in receiver.skip(samples)]
    return receiver.process(piece)


class _Lane:
    """If `nulled`, its frames are used only where a pulse cost the first antenna its own."""

    def __init__(
        self, recording: Recording, options: WifiOptions, profile: RadarProfile | None, nulled: bool
    ) -> None:
        self._nulled = nulled
        width, rate = options.bandwidth, recording.rate or options.bandwidth
        self.receiver = WifiReceiver(width, bandwidth=width, bad_frames=True, profile=profile)
        self._options, self._tuning = options, Tuning(rate)
        self._channel = Channel(rate, width, options.offset)
        for tag in sorted(recording.tags, key=lambda tag: tag.offset):
            self._tuning.add(tag.offset, tag.key, tag.value)

    def take(self, piece: Piece) -> Iterator[tuple[Piece, list[Heard]]]:
        """The channel's pieces for one of the recording's, and the frames that each completes."""
        if isinstance(piece, Gap):
            yield self._heard(self._channel.flush(ended=True))
            yield self._heard(self._channel.skip(piece))
        else:
            yield self._heard(self._channel.process(piece))

    def _heard(self, piece: ComplexArray | Gap) -> tuple[Piece, list[Heard]]:
        frames = received(self.receiver, piece)
        if self._nulled:
            frames = [replace(frame, pulse_hit=True, rescued=True) for frame in frames]
        return piece, [Heard(frame, self._record(frame)) for frame in frames]

    def _record(self, frame: WifiFrame) -> bytes:
        mark = self._tuning.at(self._channel.place(frame.sample))
        radio = pcap.Radio(
            seconds=mark.seconds + mark.fraction,
            bit_rate=frame.bit_rate,
            snr_db=frame.snr_db,
            frequency=mark.frequency and mark.frequency + self._options.offset,
            bandwidth=self._options.bandwidth,
            mcs=frame.mcs,
            short_guard=frame.short_guard,
            aggregate=frame.sample if frame.aggregated else None,
            level_db=frame.level_db,
            checksum_ok=frame.checksum_ok,
            pulse_hit=frame.pulse_hit,
            rescued=frame.rescued,
            retried=frame.retried,
        )
        return pcap.record(frame.data, radio)


class _Pass:
    """A receiver for each lane, with these profiles."""

    def __init__(
        self, lanes: Lanes, options: WifiOptions, profiles: list[RadarProfile | None]
    ) -> None:
        self._lanes, self._union = lanes, LaneUnion(lanes.count)
        self._each = [
            _Lane(lanes.recording, options, profile, index == COMBINED)
            for index, profile in enumerate(profiles)
        ]
        self.receivers = [lane.receiver for lane in self._each]
        self._samples = 0

    def take(self, pieces: list[Piece], watch: Watch = lambda *_: None) -> list[Heard]:
        """The frames that a piece of each lane settles."""
        for index, (lane, piece) in enumerate(zip(self._each, pieces, strict=True)):
            for part, heard in lane.take(piece):
                self._union.add(index, heard)
                if index == FIRST:
                    watch(part, lane.receiver)
                    self._samples += 0 if isinstance(part, Gap) else len(part)
        settled = math.inf if isinstance(pieces[FIRST], Gap) else self._samples
        return self._union.release(settled, self._lanes.strangers)

    def counts(self) -> WifiCounts:
        return self._union.counts(self.receivers[FIRST].counts())


class WifiPasses:
    """The caller makes the first reading, which others may share, and `finish` any second.

    `give` gets all the frames in order, the bad ones too. `watch` gets each of the channel's pieces
    of the first antenna in the first pass, with the receiver that has just taken it.
    """

    def __init__(
        self,
        lanes: Lanes,
        options: WifiOptions,
        learning: Learning,
        give: Callable[[list[Heard]], None],
        watch: Watch = lambda *_: None,
    ) -> None:
        self._lanes, self._options, self._give, self._watch = lanes, options, give, watch
        self._first = _Pass(lanes, options, [learning.profile] * lanes.count)
        self._spool = Spool[list[Heard]]() if learning.passes > 1 else None
        # The end is a gap too.
        self._end: list[Piece] = [Gap()] * lanes.count

    def take(self, pieces: list[Piece]) -> None:
        """Receive each lane's next samples, or a gap."""
        (self._give if self._spool is None else self._spool.add)(
            self._first.take(pieces, self._watch)
        )

    def profile(self) -> RadarProfile:
        """What the first pass has learnt from the first antenna."""
        return self._first.receivers[FIRST].profile()

    def finish(self, advance: Callable[[int], None], least: int = 0) -> WifiCounts:
        """End the first pass. Make a second if that has learnt anything, and has `least` frames."""
        self.take(self._end)
        counts, receivers = self._first.counts(), self._first.receivers
        if (
            self._spool
            and any(each._has_learnt() for each in receivers)
            and counts.delivered >= least
        ):
            return self._second(chain.from_iterable(self._spool), advance)
        for heard in self._spool or ():
            self._give(heard)
        return counts

    def _second(self, first: Iterable[Heard], advance: Callable[[int], None]) -> WifiCounts:
        second = _Pass(
            self._lanes, self._options, [each.profile() for each in self._first.receivers]
        )
        pieces, union = chain(pieces_of(self._lanes, advance, BLOCK_LEN), [self._end]), FrameUnion()
        for heard in union.frames(first, chain.from_iterable(map(second.take, pieces))):
            self._give(heard)
        return union.counts(second.counts())
