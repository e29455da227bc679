# SPDX-License-Identifier: GPL-3.0-or-later
"""The stock packet receiver and the cancelling one, side by side on one stream."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._blocks.ofdm_rx import ofdm_rx
from .._scenes.packets import LENGTH_KEY
from .._scenes.stock_receiver import StockReceiver

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Delivered:
    """The packets that passed their CRC, and the bytes in them."""

    packets: int
    bytes: int


@dataclass(frozen=True)
class Decoded:
    """What each receiver made of the same samples."""

    samples: int
    without_cancelling: Delivered
    with_cancelling: Delivered
    samples_clipped: int
    clipping_db: float


class _Counter(gr.sync_block):
    def __init__(self) -> None:
        super().__init__("packet_counter", [np.uint8], None)
        self._key = pmt.intern(LENGTH_KEY)
        self.delivered = Delivered(0, 0)

    def work(self, input_items: Any, _: Any) -> int:
        first, count = self.nitems_read(0), len(input_items[0])
        packets = len(self.get_tags_in_range(0, first, first + count, self._key))
        self.delivered = Delivered(self.delivered.packets + packets, self.delivered.bytes + count)
        return count


def decode_stream(source: Any, progress: Callable[[int], None], **link: Any) -> Decoded:
    """Run a source block to its end. `link` holds arguments of ``digital.ofdm_rx``."""
    # Ours first, since it checks the arguments.
    ours, stock = ofdm_rx(**link, flush_timeout=None), StockReceiver(**link)
    # The caller warns of it, once.
    ours._pulses.logs_clipping = False
    top, cancelled, plain = gr.top_block(), _Counter(), _Counter()
    top.connect(source, ours, cancelled)
    top.connect(source, stock, plain)
    errors: list[Exception] = []

    def wait() -> None:
        try:
            top.wait()
        except Exception as error:
            errors.append(error)

    top.start()
    # A daemon, since a source that waits on a pipe cannot be stopped.
    waiter = threading.Thread(target=wait, daemon=True)
    waiter.start()
    try:
        while waiter.is_alive():
            waiter.join(_POLL_SECONDS)
            progress(source.nitems_written(0))
    finally:
        top.stop()
        waiter.join(10 * _POLL_SECONDS)
    if errors:
        raise errors[0]
    report = ours.report()
    return Decoded(
        source.nitems_written(0),
        plain.delivered,
        cancelled.delivered,
        report.clipped,
        report.clipping_db,
    )
