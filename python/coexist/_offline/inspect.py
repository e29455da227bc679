# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through a `PulseCanceller` and a `Survey`, and through its link's receiver."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _gnuradio
from .._inspection.pulses import PulseTable
from .._inspection.result import FrameCost, Inspection
from .._inspection.survey import Survey
from .._model.arrays import ComplexArray
from .._recordings import Recording, open_recording
from .._recordings.samples import Samples, SampleType
from .._tracking.pulse_canceller import CleanedSamples, PulseCanceller
from .._tracking.sample_cleaner import sample_row
from .._tracking.stamps import Gap
from .._wifi.rates import widest_bandwidth
from .._wifi.receiver import WifiFrame, WifiReceiver
from .bands import Excerpt
from .clean import BLOCK_LEN
from .gaps import cut_at_gaps, gaps_in

LINKS = "auto", "wifi", "ofdm", "none"
# The packets that are looked for if none are named: those of ``coexist simulate``, and the stock.
_USUAL_PACKETS = {"bps_payload": 2}, {"bps_payload": 1}


class _Array(Recording):
    def __init__(self, samples: ArrayLike, rate: float) -> None:
        self._samples = sample_row(samples)
        super().__init__("samples", rate=rate, length=len(self._samples))
        if not self.length:
            raise ValueError("samples must not be empty")

    def retype(self, sample_type: SampleType) -> None:
        raise TypeError("an array has its own type")

    def _pieces(self, size: int) -> Iterator[Samples]:
        return (self._samples[at : at + size] for at in range(0, len(self._samples), size))


class _WifiFrames:
    def __init__(self, rate: float, bandwidth: float | None, offset: float) -> None:
        width = widest_bandwidth(rate) if bandwidth is None else bandwidth
        self._receiver = WifiReceiver(rate, bandwidth=width, offset=offset, bad_frames=True)
        self._counts: Counter[str] = Counter()

    def take(self, piece: ComplexArray | Gap) -> None:
        if isinstance(piece, Gap):
            self._count(chain.from_iterable(map(self._receiver.skip, piece.skips)))
        else:
            self._count(self._receiver.process(piece))

    def _count(self, frames: Iterable[WifiFrame]) -> None:
        for frame in frames:
            hit = frame.pulse_hit or frame.rescued
            self._counts.update(
                hit=hit, recovered=frame.rescued, lost=hit and not frame.checksum_ok
            )

    def finish(self) -> FrameCost:
        self._count(self._receiver.flush())
        counts = (int(self._counts[name]) for name in ("hit", "recovered", "lost"))
        return FrameCost("wifi", self._receiver.counts().delivered, *counts)


def _cancelled(
    pieces: Iterable[ComplexArray | Gap], rate: float, survey: Survey
) -> Iterator[CleanedSamples]:
    """One pass of a new canceller, of which the survey is told."""
    canceller = PulseCanceller(rate)

    def added(result: CleanedSamples) -> CleanedSamples:
        survey.add(result.events, result.start + len(result.samples), result.report)
        return result

    for piece in pieces:
        if isinstance(piece, Gap):
            for samples in piece.skips:
                yield added(canceller.skip(samples))
                survey.gap(samples)
        else:
            survey.take(piece)
            yield added(canceller.process(piece))
    yield added(canceller.flush())


def _rereadable(recording: Recording) -> bool:
    files = recording.files
    return isinstance(recording, _Array) or (bool(files) and all(each.is_file() for each in files))


def _packets(
    recording: Recording,
    pulses: NDArray[np.void],
    excerpt: ComplexArray,
    packets: Mapping[str, Any] | None,
    named: bool,
) -> FrameCost | None:
    """Unless that link was `named`, the recording is read again only if the excerpt holds some."""
    try:
        _gnuradio.require("counting packets")
    except ImportError:
        return None
    from .packet_cost import count_packets

    rate, tried = recording.rate or 1.0, _USUAL_PACKETS if packets is None else (packets,)
    found = (each for each in tried if count_packets([excerpt], pulses[:0], rate, each).delivered)
    link = next(found, tried[0] if named else None)
    return None if link is None else count_packets(recording.blocks(), pulses, rate, link)


def inspect_recording(
    recording: Recording,
    link: str = "auto",
    bandwidth: float | None = None,
    offset: float = 0.0,
    packets: Mapping[str, Any] | None = None,
    advance: Callable[[int], None] = lambda _: None,
) -> Inspection:
    """The arguments are those of `inspect`. `advance` gets the length of each block read."""
    rate = recording.rate
    assert rate is not None
    if _checks.choice("link", link, LINKS) == "ofdm":
        _gnuradio.require("counting packets")
        if not _rereadable(recording):
            raise ValueError("counting packets takes a second reading, so save the pipe to a file")
    wifi = _WifiFrames(rate, bandwidth, offset) if link in ("auto", "wifi") else None
    table, excerpt, gaps = PulseTable(), Excerpt(), gaps_in(recording)

    def pieces() -> Iterator[ComplexArray | Gap]:
        for piece in cut_at_gaps(recording.blocks(BLOCK_LEN), gaps):
            if wifi:
                wifi.take(piece)
            yield piece

    survey, count, clipping_db = Survey(rate, table.append), 0, 0.0
    for result in _cancelled(pieces(), rate, survey):
        count += len(result.samples)
        clipping_db = max(clipping_db, result.report.clipping_db)
        excerpt.observe(result.samples)
        advance(len(result.samples))
    radars, pulses = survey.finish(), table.finish()
    frames = wifi.finish() if wifi else None
    if link == "auto" and frames and not frames.delivered:
        frames = None
    if frames is None and link != "none" and _rereadable(recording):
        frames = _packets(recording, pulses, excerpt.samples, packets, link == "ofdm")
    lost = [gap.samples for at, gap in gaps if at < count]
    clipping = result.report.clipped, clipping_db
    duration = (count + sum(lost)) / rate
    return Inspection(
        count, rate, radars, pulses, frames, survey.link_db, *clipping, len(lost), duration
    )


def inspect(
    samples: ArrayLike | Recording | str | os.PathLike[str],
    samp_rate: float | None = None,
    *,
    link: str = "auto",
    bandwidth: float | None = None,
    offset: float = 0.0,
    packets: Mapping[str, Any] | None = None,
) -> Inspection:
    """Describe the radars in a recording, list their pulses, and count the frames that they hit.

    Args:
        samples: An array, the path of a recording, or the result of `open_recording`.
        samp_rate: Samples per second, unless the recording gives them.
        link: ``"wifi"``, ``"ofdm"`` for the packets of ``digital.ofdm_tx``, ``"auto"`` to try
            both, or ``"none"`` to count no frames, which is quicker.
        bandwidth: The Wi-Fi channel's width. None is the widest that the rate holds.
        offset: Hertz by which that channel lies above the samples' centre.
        packets: The arguments of `ofdm_rx` that describe the packets. None tries the stock ones,
            with BPSK and with QPSK.
    """
    rate = None if samp_rate is None else _checks.positive("samp_rate", samp_rate)
    with ExitStack() as stack:
        if isinstance(samples, str | os.PathLike):
            samples = stack.enter_context(open_recording(samples, rate=rate, need_rate=False))
        stored = samples.rate if isinstance(samples, Recording) else None
        if stored and rate and not np.isclose(stored, rate):
            raise ValueError(f"samp_rate must be None or the recording's, {stored:g}, not {rate:g}")
        if (rate := stored or rate) is None:
            raise ValueError("samp_rate must be given, since the samples do not say what it is")
        recording = samples if isinstance(samples, Recording) else _Array(samples, rate)
        stack.callback(setattr, recording, "rate", recording.rate)
        recording.rate = rate
        return inspect_recording(recording, link, bandwidth, offset, packets)
