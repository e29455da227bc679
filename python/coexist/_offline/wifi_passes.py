# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through a cancelling `WifiReceiver`, once or twice."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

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
from .frame_union import FrameUnion, Heard
from .learning import Learning, pieces_of

BLOCK_LEN = 1 << 18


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


class _Pass:
    def __init__(
        self, recording: Recording, options: WifiOptions, profile: RadarProfile | None
    ) -> None:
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
        return piece, [
            Heard(frame, self._record(frame)) for frame in received(self.receiver, piece)
        ]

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


class WifiPasses:
    """The caller makes the first reading, which others may share, and `finish` any second.

    `give` gets all the frames in order, the bad ones too. `watch` gets each of the channel's pieces
    in the first pass, with the receiver that has just taken it.
    """

    def __init__(
        self,
        recording: Recording,
        options: WifiOptions,
        learning: Learning,
        give: Callable[[list[Heard]], None],
        watch: Callable[[Piece, WifiReceiver], None] = lambda *_: None,
    ) -> None:
        self._recording, self._options, self._give, self._watch = recording, options, give, watch
        self._first = _Pass(recording, options, learning.profile)
        self._spool = Spool[list[Heard]]() if learning.passes > 1 else None

    def take(self, piece: Piece) -> None:
        """Receive the recording's next samples, or a gap."""
        for part, heard in self._first.take(piece):
            self._watch(part, self._first.receiver)
            (self._give if self._spool is None else self._spool.add)(heard)

    def profile(self) -> RadarProfile:
        """What the first pass has learnt."""
        return self._first.receiver.profile()

    def finish(self, advance: Callable[[int], None], least: int = 0) -> WifiCounts:
        """End the first pass. Make a second if that has learnt anything, and has `least` frames."""
        # The end is a gap too.
        self.take(Gap())
        counts = self._first.receiver.counts()
        if self._spool and self._first.receiver._has_learnt() and counts.delivered >= least:
            return self._second(chain.from_iterable(self._spool), advance)
        for heard in self._spool or ():
            self._give(heard)
        return counts

    def _second(self, first: Iterable[Heard], advance: Callable[[int], None]) -> WifiCounts:
        second, union = _Pass(self._recording, self._options, self.profile()), FrameUnion()
        pieces = chain(pieces_of(self._recording, advance, BLOCK_LEN), [Gap()])
        again = (each for piece in pieces for _, heard in second.take(piece) for each in heard)
        for heard in union.frames(first, again):
            self._give(heard)
        return union.counts(second.receiver.counts())
