# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress on standard error: a throttled status line, and a sweep's use of it."""

import datetime
import sys
import time

# Between updates on a terminal, and between lines in a log.
TERMINAL_SECONDS = 0.2
LOG_SECONDS = 5.0


class StatusLine:
    """One line of text, redrawn in place on a terminal and appended to a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._shown = time.monotonic()
        self._on_screen = False

    def due(self) -> bool:
        """Whether enough time has passed since the last update."""
        pause = TERMINAL_SECONDS if self._terminal else LOG_SECONDS
        return time.monotonic() - self._shown >= pause

    def draw(self, text: str) -> None:
        """Show the text now, whether or not an update is due."""
        self._shown, self._on_screen = time.monotonic(), self._terminal
        output = f"\r{text}\x1b[K" if self._terminal else f"{text}\n"
        print(output, end="", file=sys.stderr, flush=True)

    def end(self, *, erase: bool) -> None:
        """Leave a terminal's cursor on an empty line, by erasing the text or moving below it."""
        if self._on_screen:
            print("\r\x1b[K" if erase else "\n", end="", file=sys.stderr, flush=True)
        self._on_screen = False


class ProgressLine:
    """Call it with the trials done and planned: first with those that were already saved."""

    def __init__(self) -> None:
        self._line = StatusLine()
        self._first: int | None = None
        self._started = time.monotonic()

    def __call__(self, done: int, planned: int) -> None:
        now = time.monotonic()
        if self._first is None:
            self._first, self._started = done, now
            note = " (already saved)" if done else ""
        elif done == planned:
            note = f" in {_span(now - self._started)}"
        elif self._line.due():
            each = (now - self._started) / (done - self._first)
            note = f", {_span(each * (planned - done))} left"
        else:
            return
        self._line.draw(f"{done}/{planned} trials{note}")

    def close(self) -> None:
        """Leave the cursor on a fresh line."""
        self._line.end(erase=False)


def _span(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))
