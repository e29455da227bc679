# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through the raw canceller and a `Survey`, and through its link's receiver."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _gnuradio
from .._antennas.combiner import antenna_rows
from .._antennas.recording import FIRST, Lanes
from .._inspection.pulses import PulseTable
from .._inspection.result import FrameCost, Inspection
from .._inspection.survey import Survey
from .._model.arrays import ComplexArray
from .._recordings import Recording, open_recording
from .._recordings.gaps import gaps_in
from .._recordings.samples import Samples, SampleType
from .._tracking.passes import Passes, Piece
from .._tracking.profile import ProfileSource, RadarProfile, profile_from
from .._tracking.sample_cleaner import SampleCleaner, sample_row
from .._wifi.rates import widest_bandwidth
from .bands import Excerpt
from .frame_union import Heard
from .learning import Learning, passes_over, pieces_of
from .wifi_passes import WifiOptions, WifiPasses

LINKS = "auto", "wifi", "ofdm", "none"
# The packets that are looked for if none are named: those of ``coexist simulate``, and the stock.
_USUAL_PACKETS = {"bps_payload": 2}, {"bps_payload": 1}


class _Array(Recording):
    def __init__(self, samples: ArrayLike, rate: float) -> None:
        shape = _checks.numbers("samples", samples).shape
        several = len(shape) == 2 and 1 < shape[0] < shape[1]
        self._samples = antenna_rows(samples) if several else sample_row(samples)
        antennas, length = np.atleast_2d(self._samples).shape
        super().__init__("samples", rate=rate, length=length, antennas=antennas)
        if not self.length:
            raise ValueError("samples must not be empty")

    def rereadable(self) -> bool:
        return True

    def retype(self, sample_type: SampleType) -> None:
        raise TypeError("an array has its own type")

    def _pieces(self, size: int) -> Iterator[Samples]:
        return (self._samples[..., at : at + size] for at in range(0, self.length or 0, size))


class _WifiFrames:
    def __init__(self, lanes: Lanes, options: WifiOptions, learning: Learning) -> None:
        self.passes = WifiPasses(lanes, options, learning, self._count)
        self._counts: Counter[str] = Counter()

    def _count(self, heard: list[Heard]) -> None:
        for frame, _ in heard:
            hit = frame.pulse_hit or frame.rescued
            self._counts.update(
                hit=hit, recovered=frame.rescued, lost=hit and not frame.checksum_ok
            )

    def finish(self, wanted: bool) -> FrameCost | None:
        """Unless it is `wanted`, a link that has shown no frame is taken to be another."""
        delivered = self.passes.finish(lambda _: None, 0 if wanted else 1).delivered
        counts = (int(self._counts[name]) for name in ("hit", "recovered", "lost"))
        return FrameCost("wifi", delivered, *counts) if wanted or delivered else None


def _packets(
    lanes: Lanes,
    pulses: NDArray[np.void],
    excerpt: ComplexArray,
    packets: Mapping[str, Any] | None,
    named: bool,
    profile: RadarProfile | None,
) -> FrameCost | None:
    """Unless that link was `named`, the recording is read again only if the excerpt holds some."""
    try:
        _gnuradio.require("counting packets")
    except ImportError:
        return None
    from .packet_cost import count_packets, delivered_at

    rate, tried = lanes.recording.rate or 1.0, _USUAL_PACKETS if packets is None else (packets,)
    found = (each for each in tried if count_packets([excerpt], pulses[:0], rate, each).delivered)
    link = next(found, tried[0] if named else None)
    if link is None:
        return None
    nulled = delivered_at(lanes.output(), rate, link) if lanes.count > 1 else ()
    first = Lanes(lanes.recording, first_only=True).output()
    return count_packets(first, pulses, rate, link, profile, nulled)


def inspect_recording(
    recording: Recording,
    learning: Learning,
    link: str = "auto",
    bandwidth: float | None = None,
    offset: float = 0.0,
    packets: Mapping[str, Any] | None = None,
    advance: Callable[[int], None] = lambda _: None,
) -> Inspection:
    """The arguments are those of `inspect_radars`. `advance` gets the length of each block read."""
    rate = recording.rate
    assert rate is not None
    if _checks.choice("link", link, LINKS) == "ofdm":
        _gnuradio.require("counting packets")
        if not recording.rereadable():
            raise ValueError("counting packets takes a second reading, so save the pipe to a file")
    options = WifiOptions(widest_bandwidth(rate) if bandwidth is None else bandwidth, offset)
    lanes, first = Lanes(recording), Lanes(recording, first_only=True)
    wifi = _WifiFrames(lanes, options, learning) if link in ("auto", "wifi") else None
    # The receiver shares the first reading, which is all that a pipe has.
    sharers = [wifi.passes] if wifi else []

    def pieces() -> Iterator[Piece]:
        sharer = sharers.pop() if sharers else None
        for rows in pieces_of(lanes if wifi else first, advance):
            if sharer:
                sharer.take(rows)
            yield rows[FIRST]

    passes = Passes(SampleCleaner(samp_rate=rate, profile=learning.profile), learning.passes)
    table, excerpt, clipping_db = PulseTable(), Excerpt(), 0.0
    survey = Survey(rate, table.append)
    for step in passes.run(pieces):
        count, report = step.batch.end, step.report
        assert report is not None
        survey.follow(step.piece, step.batch.events, count, report)
        excerpt.observe(step.batch.samples)
        clipped, clipping_db = report.clipped, max(clipping_db, report.clipping_db)
    radars, pulses = survey.finish(), table.finish()
    frames = wifi.finish(link == "wifi") if wifi else None
    if frames is None and link != "none" and recording.rereadable():
        known = passes.profile if learning.passes > 1 else learning.profile
        frames = _packets(lanes, pulses, excerpt.samples, packets, link == "ofdm", known)
    lost = [gap.samples for at, gap in gaps_in(recording) if at < count]
    facts = survey.link_db, clipped, clipping_db, len(lost), (count + sum(lost)) / rate
    return Inspection(count, rate, radars, pulses, frames, *facts, passes.profile)


def inspect_radars(
    samples: ArrayLike | Recording | str | os.PathLike[str],
    samp_rate: float | None = None,
    *,
    link: str = "auto",
    bandwidth: float | None = None,
    offset: float = 0.0,
    packets: Mapping[str, Any] | None = None,
    passes: int | None = None,
    profile: ProfileSource = None,
) -> Inspection:
    """Describe the radars in a recording, list their pulses, and count the frames that they hit.

    Args:
        samples: An array, the path of a recording, or the result of `open_recording`. Of several
            antennas, or an array's rows, the first describes the radars and all recover frames.
        samp_rate: Samples per second, unless the recording gives them.
        link: ``"wifi"``, ``"ofdm"`` for the packets of ``digital.ofdm_tx``, ``"auto"`` to try
            both, or ``"none"`` to count no frames, which is quicker.
        bandwidth: The Wi-Fi channel's width. None is the widest that the rate holds.
        offset: Hertz by which that channel lies above the samples' centre.
        packets: The arguments of `ofdm_rx` that describe the packets. None tries the stock ones,
            with BPSK and with QPSK.
        passes: 1 or 2, as for `cancel_pulses`. None is two, or one for a pipe.
        profile: A `RadarProfile` or its file, whose radars are cancelled from their first pulse.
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
        learning = Learning(passes_over(recording.rereadable(), passes), profile_from(profile))
        return inspect_recording(recording, learning, link, bandwidth, offset, packets)
