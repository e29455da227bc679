# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands on recordings share: options, progress, warnings and signals."""

import argparse
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn, TextIO

from .._experiments.sweeps.progress import TERMINAL_SECONDS, StatusLine
from .._recordings import Recording, Writer, create_recording, open_recording, parse_rate
from .._tracking.report import clipping_advice


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Declare what describes a recording that does not describe itself."""
    add = parser.add_argument
    add("--rate", metavar="HZ", help="samples per second, such as 20e6, 20M or 2.56MHz")
    add("--force-rate", metavar="HZ", help="the same, in place of a wrong rate in the recording")
    add("--format", metavar="NAME", help="the input's format, such as cf32, ci16 or cu8")
    add("--quiet", action="store_true", help="show no progress")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Declare the format of ``OUT``."""
    text = "the output's format or sample type, such as ci16; same keeps the input's type"
    parser.add_argument("--out-format", metavar="NAME", help=text)


def rate_of(args: argparse.Namespace) -> float | None:
    """The value of ``--rate`` or ``--force-rate``, if one was given."""
    if args.rate is not None and args.force_rate is not None:
        raise ValueError("give --rate or --force-rate, not both")
    text = args.force_rate if args.rate is None else args.rate
    return None if text is None else parse_rate(text)


def open_input(args: argparse.Namespace, path: str) -> Recording:
    """A recording, as the options describe it."""
    force = args.force_rate is not None
    return open_recording(path, format=args.format, rate=rate_of(args), force_rate=force)


def create_output(args: argparse.Namespace, rate: float, like: Recording | None) -> Writer:
    """The writer of ``OUT``. Standard output takes ``complex64`` unless told otherwise."""
    chosen = args.out_format or ("cf32" if args.output == "-" else None)
    return create_recording(args.output, rate=rate, format=chosen, like=like)


def warn_of_clipping(samples: int, clipping_db: float) -> None:
    """If any samples were clipped."""
    if samples:
        warnings.warn(clipping_advice(samples, clipping_db), stacklevel=1)


def summary_stream(args: argparse.Namespace) -> TextIO:
    """Standard output, unless it carries the samples."""
    return sys.stderr if args.output in ("-", "/dev/stdout") else sys.stdout


class Progress:
    """A line on standard error that says how many samples are done, out of `total` if known."""

    def __init__(self, quiet: bool) -> None:
        self.total: int | None = None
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
        speed = done / (time.monotonic() - self._started)
        line = f"{done / 1e6:,.1f} M samples, {speed / 1e6:.1f} MS/s"
        if self.total and done:
            line = f"{done / self.total:.0%}, {line}, {(self.total - done) / speed:.0f} s left"
        self._line.draw(line)

    def clear(self) -> None:
        """Make room for other text."""
        self._line.end(erase=True)


def _terminate(number: int, _: object) -> NoReturn:
    raise SystemExit(128 + number)


@contextmanager
def _interruptible() -> Iterator[None]:
    """Let the signals that end a command raise, so that unfinished output is removed."""
    with ExitStack() as undo:

        def handle(number: int, handler: Any) -> None:
            undo.callback(signal.signal, number, signal.signal(number, handler))

        for name in "SIGTERM", "SIGHUP":
            # One that is ignored, as under nohup, stays so. Windows has no SIGHUP.
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
                handle(getattr(signal, name), _terminate)
        if hasattr(signal, "setitimer"):
            # A signal between two system calls of one buffered read is not handled until the read
            # ends, which on a stalled pipe is never. A tick wakes the read.
            handle(signal.SIGALRM, lambda *_: None)
            timer = signal.setitimer(signal.ITIMER_REAL, TERMINAL_SECONDS, TERMINAL_SECONDS)
            undo.callback(signal.setitimer, signal.ITIMER_REAL, *timer)
        yield


@contextmanager
def running(args: argparse.Namespace) -> Iterator[Progress]:
    """Show progress, put each warning on one line, and let a signal unwind the work."""
    progress = Progress(args.quiet)

    def warn(message: Warning | str, *_: Any, **__: Any) -> None:
        progress.clear()
        print(f"coexist {args.command}: warning:", *str(message).split(), file=sys.stderr)

    try:
        with _interruptible(), warnings.catch_warnings():
            warnings.showwarning = warn
            yield progress
    finally:
        progress.clear()
