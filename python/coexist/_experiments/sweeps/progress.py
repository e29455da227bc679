# SPDX-License-Identifier: GPL-3.0-or-later
"""A line on standard error that says how far a sweep is."""

import datetime
import sys
import time

# Between updates on a terminal, and between lines in a log.
TERMINAL_SECONDS = 0.2
LOG_SECONDS = 5.0


class ProgressLine:
    """Call it with the trials done and planned: first with those that were already saved."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._first: int | None = None
        self._started = self._shown = time.monotonic()

    def __call__(self, done: int, planned: int) -> None:
        now = time.monotonic()
        pause = TERMINAL_SECONDS if self._terminal else LOG_SECONDS
        if self._first is None:
            self._first, self._started = done, now
            note = " (already saved)" if done else ""
        elif done == planned:
            note = f" in {_span(now - self._started)}"
        elif now - self._shown >= pause:
            each = (now - self._started) / (done - self._first)
            note = f", {_span(each * (planned - done))} left"
        else:
            return
        self._shown = now
        line = f"{done}/{planned} trials{note}"
        sys.stderr.write(f"\r{line}\x1b[K" if self._terminal else f"{line}\n")
        sys.stderr.flush()

    def close(self) -> None:
        """Leave the cursor on a fresh line."""
        if self._terminal and self._first is not None:
            sys.stderr.write("\n")


def _span(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))
