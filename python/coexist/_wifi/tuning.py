# SPDX-License-Identifier: GPL-3.0-or-later
"""The time and the centre frequency at each sample, from a stream's tags."""

import math
from collections import deque
from typing import Any, NamedTuple

from .._tracking.stamps import stamp_seconds


class Mark(NamedTuple):
    """The time at a sample, in whole seconds and their fraction, and the frequency in hertz."""

    sample: int
    seconds: int
    fraction: float
    frequency: float | None


class Tuning:
    """Follows ``rx_time`` and ``rx_freq``. Until a tag says otherwise, time starts at zero."""

    def __init__(self, samp_rate: float) -> None:
        self._rate = samp_rate
        self._marks = deque([Mark(0, 0, 0.0, None)])

    def add(self, sample: int, key: str, value: Any) -> None:
        """Take any tag, in order, with a plain value."""
        mark = self._moved(self._marks[-1], sample)
        if key == "rx_time" and (seconds := stamp_seconds(value)) is not None:
            self._marks.append(Mark(sample, seconds // 1, float(seconds % 1), mark.frequency))
        elif key == "rx_freq" and isinstance(value, int | float) and math.isfinite(value):
            self._marks.append(mark._replace(frequency=float(value)))

    def at(self, sample: int) -> Mark:
        """Samples must be asked for in order, since earlier marks are dropped."""
        while len(self._marks) > 1 and self._marks[1].sample <= sample:
            self._marks.popleft()
        return self._moved(self._marks[0], sample)

    def _moved(self, mark: Mark, sample: int) -> Mark:
        whole, fraction = divmod(mark.fraction + (sample - mark.sample) / self._rate, 1)
        return Mark(sample, mark.seconds + int(whole), fraction, mark.frequency)
