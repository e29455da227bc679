# SPDX-License-Identifier: GPL-3.0-or-later
"""The ``coexist`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from . import clean, decode, demo, install_blocks, reproduce, simulate, sweep

_COMMANDS = {
    "clean": clean,
    "decode": decode,
    "simulate": simulate,
    "demo": demo,
    "install-blocks": install_blocks,
    "reproduce": reproduce,
    "sweep": sweep,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    parser = _Parser(prog="coexist", description="Remove a pulsed radar from an OFDM receiver.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        )
    args = parser.parse_args(argv)
    # A label or a path that the locale cannot encode must not fail a command that has done its
    # work.
    if getattr(sys.stdout, "errors", None) in ("strict", "surrogateescape") and hasattr(
        sys.stdout, "reconfigure"
    ):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _COMMANDS[args.command].run(args)
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        print(f"coexist {args.command}: error:", *str(error).splitlines(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0
