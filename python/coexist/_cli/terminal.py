# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands on recordings share: progress and warnings."""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._experiments.sweeps.progress import StatusLine
from .._tracking.report import clipping_advice


def warn_of_clipping(samples: int, clipping_db: float) -> None:
    """If any samples were clipped."""
    if samples:
        warnings.warn(clipping_advice(samples, clipping_db), stacklevel=1)


class Progress:
    """A line on standard error that says how many samples are done, out of `total` if known.

    Over several `passes`, each sample counts for its share.
    """

    def __init__(self, quiet: bool) -> None:
        self.total: int | None = None
        self.passes = 1
        self._quiet, self._line = quiet, StatusLine()
        self._started = time.monotonic()
        self._done = 0

    def advance(self, count: int) -> None:
        """Add to the samples done."""
        self.show(self._done + count)

    def show(self, done: int) -> None:
        """Set the samples done."""
        self._done = done
        if self._quiet or not self._line.due():
            return
        done //= self.passes
        speed = done / (time.monotonic() - self._started)
        line = f"{done / 1e6:,.1f} M samples, {speed / 1e6:.1f} MS/s"
        if self.total and done:
            line = f"{done / self.total:.0%}, {line}, {(self.total - done) / speed:.0f} s left"
        self._line.draw(line)

    def clear(self) -> None:
        """Make room for other text."""
        self._line.end(erase=True)


@contextmanager
def running(args: argparse.Namespace) -> Iterator[Progress]:
    """Show progress, and put each warning on one line."""
    progress = Progress(args.quiet)

    def warn(message: Warning | str, *_: Any, **__: Any) -> None:
        progress.clear()
        print(f"coexist {args.command}: warning:", *str(message).split(), file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = warn
            yield progress
    finally:
        progress.clear()
