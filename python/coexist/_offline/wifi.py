# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through two `WifiReceiver`s, of which one cancels, and into a capture file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from .._model.arrays import ComplexArray
from .._native import core
from .._recordings import Recording, protect_input
from .._recordings.capture import start_capture
from .._recordings.errors import explained
from .._recordings.staging import StagedFile
from .._tracking.stamps import Gap
from .._wifi import pcap
from .._wifi.channel import Channel
from .._wifi.receiver import WifiCounts, WifiFrame, WifiReceiver
from .._wifi.tuning import Mark, Tuning
from .bands import Excerpt
from .gaps import cut_at_gaps, gaps_in

_BLOCK_LEN = 1 << 18
# By a frame's encoding: 3 dB under the SNR at the standard's minimum level. Frames fail from
# about there on, in multipath.
_NEEDED_SNR_DB = 6, 7, 9, 11, 14, 18, 22, 23


@dataclass(frozen=True)
class WifiDelivered:
    """The frames whose checksum held, the bytes in them, and what became of all."""

    packets: int
    bytes: int
    counts: WifiCounts


@dataclass(frozen=True)
class WifiDecoded:
    """What each receiver made of the same samples."""

    samples: int
    without_cancelling: WifiDelivered
    with_cancelling: WifiDelivered
    samples_clipped: int
    clipping_db: float


@contextmanager
def capture_file(path: str | None, recording: Recording) -> Iterator[Callable[[bytes], None]]:
    """A function that appends to a pcap file, which appears once the block ends cleanly."""
    if path is None:
        yield lambda _: None
        return
    target = None if path == "-" else Path(path)
    with explained("write", target or "standard output"):
        protect_input([target], recording, overwrite=True)
        staged = StagedFile(target)
    try:
        yield start_capture(staged.stream, staged.name)
        with explained("write", staged.name):
            staged.seal()
            staged.publish()
    finally:
        staged.discard()


class Evidence:
    """What may show why there were few frames: an excerpt, and counts of the bad frames."""

    def __init__(self) -> None:
        self.excerpt = Excerpt()
        self.damaged = self.too_faint = 0

    def add(self, frame: WifiFrame) -> None:
        """Take a frame whose checksum failed."""
        self.damaged += 1
        self.too_faint += frame.snr_db < _NEEDED_SNR_DB[frame.encoding]


@dataclass(frozen=True)
class WifiOptions:
    """The channel, in hertz, and whether the frames whose checksum fails are written too."""

    bandwidth: float
    offset: float = 0.0
    bad_frames: bool = False


def decode_wifi(
    recording: Recording,
    options: WifiOptions,
    write: Callable[[bytes], None],
    advance: Callable[[int], None],
) -> tuple[WifiDecoded, Evidence]:
    """Give `write` a pcap record for each frame, and `advance` the length of each block read."""
    # Resampling would hide the clipping from the receiver.
    width, length, rails, evidence = options.bandwidth, 0, core.Rails(), Evidence()
    rate = recording.rate or width
    # The two receivers share one, which takes longer than either.
    channel, tuning = Channel(rate, width, options.offset), Tuning(rate)
    for tag in sorted(recording.tags, key=lambda tag: tag.offset):
        tuning.add(tag.offset, tag.key, tag.value)
    plain = WifiReceiver(width, bandwidth=width, cancel=False)
    ours = WifiReceiver(width, bandwidth=width, bad_frames=True)
    sizes = {plain: 0, ours: 0}

    def blocks() -> Iterator[ComplexArray]:
        nonlocal length
        for block in recording.blocks(_BLOCK_LEN):
            length += len(block)
            advance(len(block))
            rails.observe(block)
            evidence.excerpt.observe(block)
            yield block

    def step(method: Callable[..., list[WifiFrame]], *arguments: object) -> None:
        records = []
        for receiver in sizes:
            for frame in method(receiver, *arguments):
                if frame.checksum_ok:
                    sizes[receiver] += len(frame.data)
                else:
                    evidence.add(frame)
                if receiver is ours and (frame.checksum_ok or options.bad_frames):
                    records.append(_record(frame, tuning.at(channel.place(frame.sample)), options))
        if records:
            write(b"".join(records))

    # The end is a gap too.
    for piece in chain(cut_at_gaps(blocks(), gaps_in(recording)), [Gap()]):
        if isinstance(piece, Gap):
            step(WifiReceiver.process, channel.flush(ended=True))
            for samples in channel.skip(piece).skips:
                step(WifiReceiver.skip, samples)
        else:
            step(WifiReceiver.process, channel.process(piece))
    results = [WifiDelivered(r.counts().delivered, size, r.counts()) for r, size in sizes.items()]
    return WifiDecoded(length, results[0], results[1], rails.clipped(), rails.worst_db()), evidence


def _record(frame: WifiFrame, mark: Mark, options: WifiOptions) -> bytes:
    radio = pcap.Radio(
        seconds=mark.seconds + mark.fraction,
        bit_rate=frame.bit_rate,
        snr_db=frame.snr_db,
        frequency=mark.frequency and mark.frequency + options.offset,
        bandwidth=options.bandwidth,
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
