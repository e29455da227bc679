# SPDX-License-Identifier: GPL-3.0-or-later
"""The block inside ``ofdm_rx`` that tries the cancelling path where the plain one failed."""

import math

from .._packets.attempts import Tag
from .._packets.tally import Fate
from .payload_stage import Payloads, PayloadStage


class PayloadRetry(PayloadStage[Payloads]):
    """Takes the plain path's bytes, and sends on the other path's payloads where they failed."""

    _delivered = -math.inf

    def do(self, job: Payloads, replies: bytes, tags: list[Tag]) -> None:
        """Test the checksums, and drop the second attempt at each frame that passed."""
        job.check(replies, tags)
        attempts, tolerance = [], self._reader.format.symbol_len
        for attempt in job.attempts:
            if attempt.fate is Fate.DELIVERED:
                self._delivered = attempt.start.header
            if attempt.fate is not None or abs(attempt.start.header - self._delivered) >= tolerance:
                attempts.append(attempt)
        retried = [attempt for attempt in attempts if attempt.fate is None]
        self._send(Payloads(attempts, retried, job.waiting))
