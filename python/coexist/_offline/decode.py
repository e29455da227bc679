# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet receiver with and without cancelling, side by side on one stream."""

import threading
from array import array
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _interrupts
from .._antennas.recording import check_antennas
from .._blocks.antenna_combiner import antenna_combiner
from .._blocks.ofdm_rx import ofdm_rx
from .._inspection import InspectedRadar, Survey
from .._packets.attempts import Attempt
from .._packets.tally import Fate, PacketCounts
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
    """What each receiver made of the same samples. Without cancelling, it has the first antenna."""

    samples: int
    without_cancelling: Delivered
    with_cancelling: Delivered
    samples_clipped: int
    clipping_db: float
    radars: tuple[InspectedRadar, ...]
    antennas: int = 1


class PacketLog:
    """Notes the place and the size of each packet that a receiver delivers, on either path."""

    def __init__(self, receiver: ofdm_rx) -> None:
        self.places, self.sizes = array("q"), array("q")
        receiver._merger.watch = self._add

    def _add(self, attempt: Attempt) -> None:
        if attempt.fate is Fate.DELIVERED:
            self.places.append(attempt.start.header)
            self.sizes.append(len(attempt.data))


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


def cancelling_receiver(
    link: Mapping[str, Any], rate: float | None, profile: RadarProfile | None
) -> ofdm_rx:
    """One for a recording. The caller warns of any clipping, once."""
    receiver = ofdm_rx(**link, samp_rate=rate, flush_timeout=None, profile=profile)
    assert receiver._pulses is not None
    receiver._pulses.logs_clipping = False
    return receiver


def _united(first: Delivered, logs: list[PacketLog], symbol_len: int) -> Delivered:
    """Each packet once, whichever receivers had it."""
    places = np.concatenate([log.places for log in logs])
    order = places.argsort()
    distinct = order[np.diff(places[order], prepend=-np.inf) >= symbol_len]
    size = int(np.concatenate([log.sizes for log in logs])[distinct].sum())
    added, counts = len(distinct) - first.packets, first.counts
    mended = min(added, counts.bad_checksum)
    counts = replace(
        counts,
        delivered=len(distinct),
        bad_checksum=counts.bad_checksum - mended,
        bad_header=max(counts.bad_header - (added - mended), 0),
    )
    return Delivered(len(distinct), size, counts)


def _delivered(
    source: Any,
    firsts: list[ofdm_rx],
    other: Callable[[], ofdm_rx],
    progress: Callable[[int], None],
) -> list[Delivered]:
    """By each receiver on the first antenna. The last also gets credit for what an `other` delivers
    from each other antenna, and from all combined."""
    top, sinks = gr.top_block(), [blocks.null_sink(1) for _ in firsts]
    for receiver, sink in zip(firsts, sinks, strict=True):
        top.connect(source, receiver, sink)
    antennas, logs = source.outputs(), []
    if antennas > 1:
        combiner, others = antenna_combiner(antennas), [other() for _ in range(antennas)]
        logs = [PacketLog(receiver) for receiver in (firsts[-1], *others)]
        for port, receiver in enumerate(others):
            top.connect((source, port), (combiner, port))
            top.connect((source, port) if port else combiner, receiver, blocks.null_sink(1))
    run_to_end(top, lambda: progress(source.nitems_written(0)), 10 * _POLL_SECONDS)
    results = [
        Delivered(receiver.counts().delivered, sink.nitems_read(0), receiver.counts())
        for receiver, sink in zip(firsts, sinks, strict=True)
    ]
    if logs:
        strangers = combiner._hops.strangers()
        logs = [log for row, log in enumerate(logs, -1) if row not in strangers]
        results[-1] = _united(results[-1], logs, firsts[-1].fft_len + firsts[-1].cp_len)
    return results


def decode_stream(
    source: Any,
    reopen: Callable[[], Any],
    link: Mapping[str, Any],
    learning: Learning,
    progress: Callable[[int], None],
) -> tuple[Decoded, RadarProfile]:
    """Run a `recording_source` to its end, and for a second pass the one that `reopen` gives.

    Each has a port for each antenna. `link` holds arguments of ``digital.ofdm_rx``. The pass with
    more packets counts.
    """
    rate = source.samp_rate()
    check_antennas(source._first_pass)
    ours, survey = cancelling_receiver(link, rate, learning.profile), Survey(rate or _NOMINAL_RATE)
    assert ours._pulses is not None
    ours._pulses._observer = lambda piece, batch, report: survey.follow(
        piece, batch.events, batch.end, report
    )
    other = partial(cancelling_receiver, link, rate, learning.profile)
    plain, best = _delivered(source, [ofdm_rx(**link, cancel=False), ours], other, progress)
    length, report, profile = source.nitems_written(0), ours.report(), ours.profile()
    if learning.passes > 1 and profile:
        again = [cancelling_receiver(link, rate, profile)]
        second = _delivered(reopen(), again, other, lambda done: progress(length + done))
        best = max(*second, best, key=lambda each: each.packets)
    return Decoded(
        length, plain, best, report.clipped, report.clipping_db, survey.finish(), source.outputs()
    ), profile
