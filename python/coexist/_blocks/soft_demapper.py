# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalised carrier vectors and their variances to a stream of log-likelihood ratios."""

from collections import defaultdict
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._model.demap import bit_labels, soft_demap
from .._model.layout import CarrierSets, make_layout
from .base import BATCH_BYTES, Block
from .buffers import Buffers
from .frame_tags import tag_integer, tag_key


class soft_demapper(Block):
    """Serialise the data carriers, and give ``log(P(1) / P(0))`` for each of their bits.

    The inputs are the two outputs of a `radar_canceller` that equalises. Tags on the first move
    to their symbol's first ratio, and the length tag then counts the frame's ratios.

    Args:
        fft_len: Carriers, from 16 to 8192.
        constellation: A ``digital.constellation`` or its points; None for QPSK of unit power.
        occupied_carriers: The data carriers, as for the stock serialiser; None for all, from the
            lowest up.
        length_tag_key: The tag that starts a frame and counts its symbols, or None.
        packet_length_tag_key: A tag beside it that counts the frame's constellation points, so
            that the padding of its last symbol is dropped; or None.
        symbols_skipped: The set of `occupied_carriers` at which a frame starts.
        scale: Multiplies the ratios. The stock convolutional decoder clips them at 2.65.
        msb_first: The order of each point's bits.
    """

    def __init__(
        self,
        fft_len: int,
        constellation: Any = None,
        occupied_carriers: CarrierSets | None = None,
        *,
        length_tag_key: str | None = None,
        packet_length_tag_key: str | None = None,
        symbols_skipped: int = 0,
        scale: float = 1.0,
        msb_first: bool = True,
    ) -> None:
        fft_len = _checks.fft_len(fft_len)
        layout = make_layout(
            fft_len, constellation, occupied_carriers, symbols_skipped=symbols_skipped
        )
        self._points, self._msb_first = layout.points, msb_first
        self._bits = bit_labels(len(layout.points), msb_first).shape[1]
        self._length_key = tag_key("length_tag_key", length_tag_key)
        self._packet_key = tag_key("packet_length_tag_key", packet_length_tag_key)
        if self._packet_key is not None and self._length_key is None:
            raise ValueError("packet_length_tag_key must be None if length_tag_key is")
        start = layout.skipped % len(layout.data)
        self._sets = [
            (np.array(carriers, int) + fft_len // 2) % fft_len
            for carriers in layout.data[start:] + layout.data[:start]
        ]
        self._position = 0
        # The points that the frame has yet to give, if there are frames.
        self._left: int | None = None
        super().__init__([(np.complex64, fft_len), (np.float32, fft_len)], [np.float32])
        self.set_scale(scale)
        self._most = self._bits * max(map(len, self._sets))
        self._batch = max(1, BATCH_BYTES // 8 // max(self._most, fft_len))
        self.set_relative_rate(self._most, 1)
        self.stop()
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def start(self) -> bool:
        """Called by the scheduler once the buffers exist: room for one symbol is now enough."""
        self.set_output_multiple(self._most)
        return super().start()

    def stop(self) -> bool:
        """Called by the scheduler, which sizes the next run's buffers by the output multiple."""
        self.set_output_multiple(self._most * self._batch)
        return super().stop()

    def set_scale(self, scale: float) -> None:
        """Set what the ratios are multiplied by."""
        self._scale = _checks.positive("scale", _checks.number("scale", scale, high=1e30))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """One symbol is enough to go on."""
        return [1] * ninputs

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Demap as many whole symbols as there is room for."""
        symbols, variance = input_items
        out = output_items[0]
        count = min(len(symbols), len(variance), len(out) // self._most)
        first, tags = self.nitems_read(0), defaultdict(list)
        for tag in self.get_tags_in_range(0, first, first + count):
            tags[tag.offset - first].append(tag)
        picked, points = [np.zeros(0, int)], 0
        for row in range(count):
            if row in tags:
                self._pass_tags(tags[row], self.nitems_written(0) + points * self._bits)
            carriers = self._sets[self._position % len(self._sets)][: self._left]
            picked.append(carriers + row * symbols.shape[1])
            points += len(carriers)
            self._position += 1
            if self._left is not None:
                self._left -= len(carriers)
        where = np.concatenate(picked)
        ratios = soft_demap(
            symbols.take(where), variance.take(where), self._points, msb_first=self._msb_first
        )
        out[: ratios.size] = self._scale * ratios.ravel()
        self.consume_each(count)
        return ratios.size

    def _pass_tags(self, tags: list[Any], offset: int) -> None:
        def find(key: Any) -> Any:
            return next((tag for tag in tags if key is not None and pmt.eq(tag.key, key)), None)

        length, packet = find(self._length_key), find(self._packet_key)
        if length is not None:
            cycles, rest = divmod(tag_integer(length, 0), len(self._sets))
            sizes = [len(carriers) for carriers in self._sets]
            points = cycles * sum(sizes) + sum(sizes[:rest])
            if packet is not None:
                points = min(points, tag_integer(packet, 0))
            self._position, self._left = 0, points
            length.value = pmt.from_long(points * self._bits)
        for tag in tags:
            self.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
