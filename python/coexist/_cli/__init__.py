# SPDX-License-Identifier: GPL-3.0-or-later
"""The ``coexist`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from .. import __version__
from .signals import Interruption

# Imported once signals are handled, since NumPy and SciPy take most of the start-up.
_COMMANDS = (
    "inspect",
    "clean",
    "decode",
    "simulate",
    "demo",
    "install-blocks",
    "reproduce",
    "sweep",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="coexist", description="Remove a pulsed radar from an OFDM receiver.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = import_module(f".{name.replace('-', '_')}", __name__)
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        # Or argparse would take a value such as -10M or -1e6 for an option.
        command._negative_number_matcher = re.compile(r"-\.?\d")
        module.add_arguments(command)
    return parser.parse_args(argv)


def _run(args: argparse.Namespace) -> str | None:
    """Returns what went wrong, if anything."""
    # A label or a path that the locale cannot encode must not fail a command that has done its
    # work.
    if getattr(sys.stdout, "errors", None) in ("strict", "surrogateescape") and hasattr(
        sys.stdout, "reconfigure"
    ):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args.run(args)
        print(end="", flush=True)
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        return " ".join(str(error).splitlines())
    except MemoryError:
        return "out of memory"
    return None


def _settle_output(interrupted: bool) -> None:
    """On its way out Python would wait for a stalled pipe, and print an error for a closed one."""
    with suppress(OSError):
        if not interrupted:
            print(end="", flush=True)
            return
    with suppress(OSError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status. With no `argv`, the process then ends."""
    interruption = Interruption()
    try:
        with interruption.watch(restore=argv is not None):
            args = _parse(argv)
            error = _run(args)
    except BaseException:
        # A library may have turned the signal's exception into one of its own.
        if not interruption.status:
            raise
    if argv is None:
        _settle_output(bool(interruption.status))
    if interruption.status or error is None:
        return interruption.status
    print(f"coexist {args.command}: error: {error}", file=sys.stderr)
    return 1
