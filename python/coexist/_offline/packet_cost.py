# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the packets of ``digital.ofdm_tx`` the pulses hit, and what became of them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._blocks.base import WORK_DONE, Block
from .._blocks.buffers import Buffers
from .._inspection.result import FrameCost
from .._model.arrays import ComplexArray
from .._packets.attempts import Attempt
from .._packets.tally import Fate
from .._tracking.profile import RadarProfile
from .decode import cancelling_receiver, run_to_end

# The two paths' attempts at a packet end within so many packets of each other.
_OPEN = 64


class _Replay(Block):
    def __init__(self, pieces: Iterable[ComplexArray]) -> None:
        super().__init__(None, [np.complex64])
        self._pieces = iter(pieces)
        self._left: ComplexArray | None = np.zeros(0, np.complex64)

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        while self._left is not None and not len(self._left):
            self._left = next(self._pieces, None)
        if self._left is None:
            return WORK_DONE
        count = min(len(self._left), len(output_items[0]))
        output_items[0][:count], self._left = self._left[:count], self._left[count:]
        return count


class _Hits:
    """Joins the attempts at each packet, and counts those that a pulse overlaps."""

    def __init__(self, pulses: NDArray[np.void], rate: float, symbol_len: int) -> None:
        self._begins, self._symbol_len = pulses["sample"].copy(), symbol_len
        self._reach = np.maximum.accumulate(
            np.append(-np.inf, self._begins + pulses["width"] * rate)
        )
        self._open: dict[int, set[str]] = {}
        self.counts: Counter[str] = Counter()

    def add(self, attempt: Attempt) -> None:
        if attempt.fate not in (Fate.DELIVERED, Fate.BAD_CHECKSUM):
            return
        header = attempt.start.header
        place = next((at for at in self._open if abs(at - header) < self._symbol_len), header)
        facts = self._open.setdefault(place, set())
        # The sync words come before the header.
        if self._reach[np.searchsorted(self._begins, attempt.end)] > header - 2 * self._symbol_len:
            facts.add("hit")
        if attempt.fate is Fate.DELIVERED:
            facts.add("cancelled" if attempt.start.cancelled else "plain")
        self.settle(_OPEN)

    def settle(self, keep: int) -> None:
        while len(self._open) > keep:
            facts = self._open.pop(next(iter(self._open)))
            recovered = "cancelled" in facts and "plain" not in facts
            self.counts.update(
                hit=recovered or "hit" in facts, recovered=recovered, lost=facts == {"hit"}
            )


def count_packets(
    pieces: Iterable[ComplexArray],
    pulses: NDArray[np.void],
    rate: float,
    link: Mapping[str, Any],
    profile: RadarProfile | None = None,
) -> FrameCost:
    """`link` holds arguments of ``digital.ofdm_rx``, and `pulses` is an inspection's table."""
    receiver, top = cancelling_receiver(link, rate, profile), gr.top_block()
    hits = _Hits(pulses, rate, receiver.fft_len + receiver.cp_len)
    receiver._merger.watch = hits.add
    top.connect(_Replay(pieces), receiver, blocks.null_sink(1))
    run_to_end(top, lambda: None, None)
    hits.settle(0)
    counts = (int(hits.counts[name]) for name in ("hit", "recovered", "lost"))
    return FrameCost("ofdm", receiver.counts().delivered, *counts)
