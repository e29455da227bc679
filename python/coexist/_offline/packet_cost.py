# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the packets of ``digital.ofdm_tx`` the pulses hit, and what became of them."""

from collections import Counter, deque
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._blocks.base import WORK_DONE, Block
from .._blocks.buffers import Buffers
from .._blocks.ofdm_rx import ofdm_rx
from .._inspection.result import FrameCost
from .._model.arrays import ComplexArray
from .._packets.attempts import Attempt
from .._packets.tally import Fate
from .._tracking.profile import RadarProfile
from .decode import PacketLog, cancelling_receiver, run_to_end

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

    def __init__(
        self, pulses: NDArray[np.void], rate: float, symbol_len: int, nulled: Iterable[int]
    ) -> None:
        self._nulled = deque(nulled)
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
        self.add_nulled(header + self._symbol_len)
        facts = self._facts(header)
        # The sync words come before the header.
        if self._reach[np.searchsorted(self._begins, attempt.end)] > header - 2 * self._symbol_len:
            facts.add("hit")
        if attempt.fate is Fate.DELIVERED:
            facts.add("cancelled" if attempt.start.cancelled else "plain")
        self.settle(_OPEN)

    def add_nulled(self, until: float) -> None:
        """Count those before a place as delivered by cancelling, attempted here or not."""
        while self._nulled and self._nulled[0] < until:
            self._facts(self._nulled.popleft()).add("cancelled")
            self.settle(_OPEN)

    def _facts(self, header: int) -> set[str]:
        place = next((at for at in self._open if abs(at - header) < self._symbol_len), header)
        return self._open.setdefault(place, set())

    def settle(self, keep: int) -> None:
        while len(self._open) > keep:
            facts = self._open.pop(next(iter(self._open)))
            recovered = "cancelled" in facts and "plain" not in facts
            self.counts.update(
                delivered=bool(facts - {"hit"}),
                hit=recovered or "hit" in facts,
                recovered=recovered,
                lost=facts == {"hit"},
            )


def _receive(pieces: Iterable[ComplexArray], receiver: ofdm_rx) -> None:
    top = gr.top_block()
    top.connect(_Replay(pieces), receiver, blocks.null_sink(1))
    run_to_end(top, lambda: None, None)


def delivered_at(pieces: Iterable[ComplexArray], rate: float, link: Mapping[str, Any]) -> list[int]:
    """Where the headers of the packets that pass lie."""
    receiver = cancelling_receiver(link, rate, None)
    log = PacketLog(receiver)
    _receive(pieces, receiver)
    return sorted(log.places)


def count_packets(
    pieces: Iterable[ComplexArray],
    pulses: NDArray[np.void],
    rate: float,
    link: Mapping[str, Any],
    profile: RadarProfile | None = None,
    nulled: Iterable[int] = (),
) -> FrameCost:
    """`link` holds arguments of ``digital.ofdm_rx``, and `pulses` is an inspection's table.

    `nulled` has the places of the packets that the combined antennas deliver.
    """
    receiver = cancelling_receiver(link, rate, profile)
    hits = _Hits(pulses, rate, receiver.fft_len + receiver.cp_len, nulled)
    receiver._merger.watch = hits.add
    _receive(pieces, receiver)
    hits.add_nulled(np.inf)
    hits.settle(0)
    counts = (int(hits.counts[name]) for name in ("delivered", "hit", "recovered", "lost"))
    return FrameCost("ofdm", *counts)
