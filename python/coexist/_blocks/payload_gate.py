# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that passes each frame's payload on, inside ``ofdm_rx``.

``digital.header_payload_demux`` accepts any header that passes its 8-bit CRC. A false one makes it
skip the frames that follow, and from GNU Radio 3.10.7 on, wait for ever for room in its buffer.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pmt
from gnuradio import gr

from .._model.arrays import ComplexArray
from .._packets.frame_format import HEADER_SYMBOLS
from .._packets.header import Header, HeaderFormat
from .base import BatchedBlock
from .buffers import Buffers
from .frame_sync import START_KEY

_SYMBOLS, _DECISIONS = range(2)
# A row, a key, a value and a source.
_Tag: TypeAlias = tuple[int, Any, Any, Any]


@dataclass
class _Frame:
    """The symbols so far, from a frame's first, and the tags on them."""

    pieces: list[ComplexArray] = field(default_factory=list)
    count: int = 0
    tags: list[_Tag] = field(default_factory=list)


class PayloadGate(BatchedBlock):
    """The symbols of `FrameSync` and the decisions on its headers, to tagged payloads.

    A payload goes out once it is whole. If another frame starts first, its header was false or its
    end was lost, and it is dropped. `keys` are those of its symbols, its points and its number.
    """

    before_unlock: Callable[[], None]

    def __init__(self, fft_len: int, header: HeaderFormat, keys: tuple[str, str, str]) -> None:
        symbol = (np.complex64, fft_len)
        super().__init__([symbol, np.uint8], [symbol])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._format = header
        self._keys = [pmt.intern(key) for key in keys]
        # Each frame has one header, and the two queues go in step.
        self._frames: deque[_Frame] = deque()
        self._headers: deque[tuple[Header | None, list[_Tag]]] = deque()
        self._payloads: deque[tuple[ComplexArray, list[_Tag]]] = deque()

    def start(self) -> bool:
        """The buffers are new, so nothing that was begun can be finished."""
        for queue in self._frames, self._headers, self._payloads:
            queue.clear()
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Ask only for what the oldest frame lacks, since either input may end first."""
        if self._payloads:
            return [0, 0]
        if self._frames and self._frames[0].count >= HEADER_SYMBOLS and not self._headers:
            return [0, self._format.points]
        return [1, 0]

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Write the payloads that wait, after taking all the input if there are none."""
        if not self._payloads:
            self._take_symbols(input_items[_SYMBOLS])
            self._take_headers(input_items[_DECISIONS])
            self._pair()
        out, done = output_items[0], 0
        while self._payloads and done < len(out):
            rows, tags = self._payloads.popleft()
            for row, *tag in tags:
                self.add_item_tag(0, self.nitems_written(0) + done + row, *tag)
            count = min(len(rows), len(out) - done)
            out[done : done + count] = rows[:count]
            if count < len(rows):
                self._payloads.appendleft((rows[count:], []))
            done += count
        return done

    def _take(self, port: int, count: int) -> list[_Tag]:
        first = self.nitems_read(port)
        tags = self.get_tags_in_range(port, first, first + count)
        self.consume(port, count)
        return [(tag.offset - first, tag.key, tag.value, tag.srcid) for tag in tags]

    def _take_symbols(self, given: ComplexArray) -> None:
        # Copied first: the buffer is not ours once it is consumed.
        symbols, begin = given.copy(), 0
        for row, key, *rest in self._take(_SYMBOLS, len(symbols)):
            self._extend(symbols[begin:row])
            begin = row
            if pmt.eq(key, START_KEY):
                self._frames.append(_Frame())
            elif self._frames:
                self._frames[-1].tags.append((self._frames[-1].count, key, rest[0], rest[1]))
        self._extend(symbols[begin:])

    def _extend(self, symbols: ComplexArray) -> None:
        # With no frame open, these follow a payload that has gone out.
        if self._frames and len(symbols):
            self._frames[-1].pieces.append(symbols)
            self._frames[-1].count += len(symbols)

    def _take_headers(self, decisions: Any) -> None:
        size = self._format.points
        rows = decisions[: len(decisions) // size * size].reshape(-1, size)
        headers: list[Any] = [(self._format.parse(row), []) for row in rows]
        for item, key, *rest in self._take(_DECISIONS, rows.size):
            if not pmt.eq(key, self._keys[0]):
                headers[item // size][1].append((0, key, *rest))
        self._headers.extend(headers)

    def _pair(self) -> None:
        while self._frames and self._headers:
            frame, (header, tags) = self._frames[0], self._headers[0]
            if header is not None and frame.count >= HEADER_SYMBOLS + header.symbols:
                self._payloads.append(self._payload(frame, header, tags))
            elif header is not None and len(self._frames) == 1:
                return
            self._frames.popleft()
            self._headers.popleft()

    def _payload(
        self, frame: _Frame, header: Header, tags: list[_Tag]
    ) -> tuple[ComplexArray, list[_Tag]]:
        end = HEADER_SYMBOLS + header.symbols
        values = header.symbols, header.points, header.number
        tags = tags + [
            (0, key, pmt.from_long(value), pmt.PMT_F)
            for key, value in zip(self._keys, values, strict=True)
            if value is not None
        ]
        for row, key, value, source in frame.tags:
            if row < end:
                tags.append((max(row - HEADER_SYMBOLS, 0), key, value, source))
        return np.concatenate(frame.pieces)[HEADER_SYMBOLS:end], tags
