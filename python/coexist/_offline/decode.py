# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet receiver with and without cancelling, side by side on one stream."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gnuradio import blocks, gr

from .. import _interrupts
from .._blocks.ofdm_rx import ofdm_rx
from .._inspection import InspectedRadar, Survey
from .._packets.tally import PacketCounts
from .._tracking.profile import RadarProfile
from .learning import Learning

_POLL_SECONDS = 0.1
# Radars are told apart as if at this rate, where the recording has none.
_NOMINAL_RATE = 20e6


@dataclass(frozen=True)
class Delivered:
    """The packets that passed their CRC, the bytes in them, and what became of all."""

    packets: int
    bytes: int
    counts: PacketCounts


@dataclass(frozen=True)
class Decoded:
    """What each receiver made of the same samples."""

    samples: int
    without_cancelling: Delivered
    with_cancelling: Delivered
    samples_clipped: int
    clipping_db: float
    radars: tuple[InspectedRadar, ...]


def run_to_end(top: Any, poll: Callable[[], None], patience: float | None) -> None:
    """Run a flowgraph, and call `poll` meanwhile. A signal stops it, within `patience` seconds."""
    errors: list[Exception] = []
    # An interrupted Thread.join would leave the thread looking as if it had ended.
    ended = threading.Event()

    def wait() -> None:
        try:
            top.wait()
        except Exception as error:
            errors.append(error)
        finally:
            ended.set()

    # A daemon, since a source that waits on a pipe cannot be stopped.
    waiter = threading.Thread(target=wait, daemon=True)
    try:
        with _interrupts.held():
            top.start()
            waiter.start()
        while not ended.wait(_POLL_SECONDS):
            poll()
    finally:
        top.stop()
        if waiter.ident is not None:
            waiter.join(patience)
    if errors:
        raise errors[0]


def _delivered(
    source: Any, receivers: list[ofdm_rx], progress: Callable[[int], None]
) -> list[Delivered]:
    top, sinks = gr.top_block(), [blocks.null_sink(1) for _ in receivers]
    for receiver, sink in zip(receivers, sinks, strict=True):
        top.connect(source, receiver, sink)
    run_to_end(top, lambda: progress(source.nitems_written(0)), 10 * _POLL_SECONDS)
    return [
        Delivered(receiver.counts().delivered, sink.nitems_read(0), receiver.counts())
        for receiver, sink in zip(receivers, sinks, strict=True)
    ]


def cancelling_receiver(
    link: Mapping[str, Any], rate: float | None, profile: RadarProfile | None
) -> ofdm_rx:
    """One for a recording. The caller warns of any clipping, once."""
    receiver = ofdm_rx(**link, samp_rate=rate, flush_timeout=None, profile=profile)
    assert receiver._pulses is not None
    receiver._pulses.logs_clipping = False
    return receiver


def decode_stream(
    source: Any,
    reopen: Callable[[], Any],
    link: Mapping[str, Any],
    learning: Learning,
    progress: Callable[[int], None],
) -> tuple[Decoded, RadarProfile]:
    """Run a `recording_source` to its end, and for a second pass the one that `reopen` gives.

    `link` holds arguments of ``digital.ofdm_rx``. The pass with more packets counts.
    """
    rate = source.samp_rate()
    ours, survey = cancelling_receiver(link, rate, learning.profile), Survey(rate or _NOMINAL_RATE)
    assert ours._pulses is not None
    ours._pulses._observer = lambda piece, batch, report: survey.follow(
        piece, batch.events, batch.end, report
    )
    plain, best = _delivered(source, [ofdm_rx(**link, cancel=False), ours], progress)
    length, report, profile = source.nitems_written(0), ours.report(), ours.profile()
    if learning.passes > 1 and profile:
        again = [cancelling_receiver(link, rate, profile)]
        second = _delivered(reopen(), again, lambda done: progress(length + done))
        best = max(*second, best, key=lambda each: each.packets)
    return Decoded(
        length, plain, best, report.clipped, report.clipping_db, survey.finish()
    ), profile
