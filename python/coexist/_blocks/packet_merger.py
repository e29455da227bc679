# SPDX-License-Identifier: GPL-3.0-or-later
"""The last block inside ``ofdm_rx``, which delivers each packet once, from either path."""

import math

import numpy as np
import pmt

from .._packets.attempts import Attempt, Tag
from .._packets.symbols import SymbolReader
from .._packets.tally import Fate, Tally
from .payload_stage import Payloads
from .stage import Handoff, Stage

SNR_KEY, CSI_KEY = pmt.intern("snr"), pmt.intern("csi")


class PacketMerger(Stage[Payloads]):
    """Writes the packets that pass, with their length under `key`, and counts the rest."""

    def __init__(self, source: Handoff[Payloads], reader: SymbolReader, key: str) -> None:
        super().__init__(source, [np.uint8])
        self._reader, self._key = reader, pmt.intern(key)
        self._tolerance = reader.format.symbol_len
        self._delivered = -math.inf
        self.tally = Tally(self._tolerance)

    def stop(self) -> bool:
        """No frame that is under way will be finished."""
        self.tally.close()
        return super().stop()

    def do(self, job: Payloads, replies: bytes, tags: list[Tag]) -> None:
        """Test the checksums that are left, and deliver."""
        job.check(replies, tags)
        for attempt in job.attempts:
            place = attempt.start.header
            if attempt.fate is Fate.DELIVERED and abs(place - self._delivered) >= self._tolerance:
                self._delivered = place
                self._outbox.add(0, np.frombuffer(attempt.data, np.uint8), self._tags_of(attempt))
        fates = ((each.start.header, each.fate) for each in job.attempts if each.fate is not None)
        self.tally.update(fates, job.waiting)

    def _tags_of(self, attempt: Attempt) -> list[Tag]:
        snr_db, channel = self._reader.quality(attempt.start.preamble)
        return [
            (0, self._key, pmt.from_long(len(attempt.data)), pmt.PMT_F),
            (0, SNR_KEY, pmt.from_double(snr_db), pmt.PMT_F),
            (0, CSI_KEY, pmt.init_c32vector(len(channel), channel.tolist()), pmt.PMT_F),
            *(tag for tag in attempt.tags if not pmt.eq(tag[1], self._key)),
        ]
