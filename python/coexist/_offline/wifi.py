# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through two `WifiReceiver`s, of which one cancels, and into a capture file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .._antennas.recording import FIRST, Lanes
from .._inspection import InspectedRadar, Survey
from .._inspection.radars import shifted
from .._native import core
from .._recordings import Recording, protect_input
from .._recordings.capture import start_capture
from .._recordings.errors import explained
from .._staging import StagedFile
from .._tracking.passes import Piece
from .._tracking.profile import RadarProfile
from .._tracking.stamps import Gap
from .._wifi.receiver import WifiCounts, WifiFrame, WifiReceiver
from .bands import Excerpt
from .frame_union import Heard
from .learning import Learning, pieces_of
from .wifi_passes import BLOCK_LEN, WifiOptions, WifiPasses, received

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
    """What each receiver made of the same samples. Without cancelling, it has the first antenna."""

    samples: int
    without_cancelling: WifiDelivered
    with_cancelling: WifiDelivered
    samples_clipped: int
    clipping_db: float
    radars: tuple[InspectedRadar, ...]
    antennas: int = 1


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


def decode_wifi(
    recording: Recording,
    options: WifiOptions,
    learning: Learning,
    write: Callable[[bytes], None],
    advance: Callable[[int], None],
) -> tuple[WifiDecoded, Evidence, RadarProfile]:
    """Give `write` a pcap record for each frame, and `advance` the length of each block read."""
    # Resampling would hide the clipping from the receiver.
    width, length, rails, evidence = options.bandwidth, 0, core.Rails(), Evidence()
    plain, survey = WifiReceiver(width, bandwidth=width, cancel=False), Survey(width)
    sizes = [0, 0]

    def watch(piece: Piece, ours: WifiReceiver) -> None:
        # The two receivers share the channel's filter, which takes longer than either.
        sizes[0] += sum(len(frame.data) for frame in received(plain, piece))
        survey.follow(piece, *ours._pulses(), ours.report())

    def give(heard: list[Heard]) -> None:
        for frame, _ in heard:
            if frame.checksum_ok:
                sizes[1] += len(frame.data)
            else:
                evidence.add(frame)
        if records := [
            record for frame, record in heard if frame.checksum_ok or options.bad_frames
        ]:
            write(b"".join(records))

    lanes = Lanes(recording)
    passes = WifiPasses(lanes, options, learning, give, watch)
    for pieces in pieces_of(lanes, advance, BLOCK_LEN):
        if not isinstance(piece := pieces[FIRST], Gap):
            length += len(piece)
            rails.observe(piece)
            evidence.excerpt.observe(piece)
        passes.take(pieces)
    counts = passes.finish(advance), plain.counts()
    without, cancelled = (
        WifiDelivered(each.delivered, size, each)
        for each, size in zip(counts[::-1], sizes, strict=True)
    )
    radars = tuple(shifted(radar, options.offset) for radar in survey.finish())
    decoded = WifiDecoded(
        length, without, cancelled, rails.clipped(), rails.worst_db(), radars, recording.antennas
    )
    return decoded, evidence, passes.profile()
