# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through two `WifiReceiver`s, of which one cancels, and into a capture file."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._model.arrays import ComplexArray
from .._native import core
from .._recordings import Recording, protect_input
from .._recordings.capture import start_capture
from .._recordings.errors import explained
from .._recordings.staging import StagedFile
from .._tracking.stamps import Gap
from .._wifi import pcap
from .._wifi.rates import is_bandwidth
from .._wifi.receiver import WifiCounts, WifiFrame, WifiReceiver
from .._wifi.tuning import Tuning
from .gaps import cut_at_gaps, gaps_in
from .resample import Downsampler

_BLOCK_LEN = 1 << 18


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


def _channel(
    pieces: Iterable[ComplexArray | Gap], downsampler: Downsampler
) -> Iterator[ComplexArray | Gap]:
    """The pieces at the lower rate. The filter blurs a gap, which is then of unknown length."""
    for piece in pieces:
        yield Gap() if isinstance(piece, Gap) else downsampler.process(piece)
    yield downsampler.process(np.zeros(0, np.complex64), last=True)


def decode_wifi(
    recording: Recording,
    bandwidth: float,
    write: Callable[[bytes], None],
    advance: Callable[[int], None],
) -> WifiDecoded:
    """Give `write` a pcap record for each frame, and `advance` the length of each block read."""
    # Resampling would hide the clipping from the receiver.
    rate, length, rails = recording.rate or bandwidth, 0, core.Rails()

    def blocks() -> Iterator[ComplexArray]:
        nonlocal length
        for block in recording.blocks(_BLOCK_LEN):
            length += len(block)
            advance(len(block))
            rails.observe(block)
            yield block

    pieces, ratio = cut_at_gaps(blocks(), gaps_in(recording)), 1.0
    if not is_bandwidth(rate, [bandwidth]):
        downsampler = Downsampler(rate, bandwidth)
        pieces, ratio = _channel(pieces, downsampler), float(downsampler.ratio)
    tuning = Tuning(rate * ratio)
    for tag in sorted(recording.tags, key=lambda tag: tag.offset):
        tuning.add(math.floor(tag.offset * ratio), tag.key, tag.value)
    receivers = WifiReceiver(bandwidth, cancel=False), WifiReceiver(bandwidth)
    sizes = [0, 0]

    def deliver(cancelled: int, frames: list[WifiFrame]) -> None:
        sizes[cancelled] += sum(len(frame.data) for frame in frames)
        if cancelled and frames:
            write(b"".join(_record(frame, tuning, bandwidth) for frame in frames))

    for piece in pieces:
        for index, receiver in enumerate(receivers):
            if isinstance(piece, Gap):
                deliver(index, [frame for each in piece.skips for frame in receiver.skip(each)])
            else:
                deliver(index, receiver.process(piece))
    results = []
    for index, receiver in enumerate(receivers):
        deliver(index, receiver.flush())
        results.append(WifiDelivered(receiver.counts().delivered, sizes[index], receiver.counts()))
    return WifiDecoded(length, results[0], results[1], rails.clipped(), rails.worst_db())


def _record(frame: WifiFrame, tuning: Tuning, bandwidth: float) -> bytes:
    mark = tuning.at(frame.sample)
    radio = pcap.Radio(
        seconds=mark.seconds + mark.fraction,
        bit_rate=frame.bit_rate,
        snr_db=frame.snr_db,
        frequency=mark.frequency,
        bandwidth=bandwidth,
        mcs=frame.mcs,
        short_guard=frame.short_guard,
        aggregate=frame.sample if frame.aggregated else None,
    )
    return pcap.record(frame.data, radio)
