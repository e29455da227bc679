# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet receiver with and without cancelling, side by side on one stream."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gnuradio import blocks, gr

from .. import _interrupts
from .._blocks.ofdm_rx import ofdm_rx
from .._packets.tally import PacketCounts

_POLL_SECONDS = 0.1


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


def _delivered(receiver: ofdm_rx, sink: Any) -> Delivered:
    return Delivered(receiver.counts().delivered, sink.nitems_read(0), receiver.counts())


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


def decode_stream(source: Any, progress: Callable[[int], None], **link: Any) -> Decoded:
    """Run a source block to its end. `link` holds arguments of ``digital.ofdm_rx``."""
    plain, ours = (ofdm_rx(**link, cancel=cancel, flush_timeout=None) for cancel in (False, True))
    assert ours._pulses is not None
    # The caller warns of it, once.
    ours._pulses.logs_clipping = False
    top, sinks = gr.top_block(), {each: blocks.null_sink(1) for each in (plain, ours)}
    for receiver, sink in sinks.items():
        top.connect(source, receiver, sink)
    run_to_end(top, lambda: progress(source.nitems_written(0)), 10 * _POLL_SECONDS)
    report = ours.report()
    return Decoded(
        source.nitems_written(0),
        _delivered(plain, sinks[plain]),
        _delivered(ours, sinks[ours]),
        report.clipped,
        report.clipping_db,
    )
