# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a command's recordings."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any, TextIO

from .._recordings import Recording, Writer, create_recording, open_recording, parse_rate
from .._staging import descriptor_of


def add_input(parser: argparse.ArgumentParser) -> None:
    """Declare ``IN``, and all that describes it."""
    text = "a recording, - for standard input, or a file for each antenna"
    parser.add_argument("input", metavar="IN", nargs="+", help=text)
    add_input_options(parser)
    text = "take only this one, counted from 0 (default: combine them)"
    parser.add_argument("--antenna", type=int, metavar="N", help=text)


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Declare what describes a recording that does not describe itself."""
    add = parser.add_argument
    add("--rate", metavar="HZ", help="samples per second, such as 20e6, 20M or 2.56MHz")
    add("--force-rate", metavar="HZ", help="the same, in place of a wrong rate in the recording")
    add("--format", metavar="NAME", help="the input's format, such as cf32, ci16 or cu8")
    add("--sample-type", metavar="NAME", help="such as ci8, in place of a wrong one in the header")
    add("--variable", metavar="NAME", help="the complex vector or matrix to read from a .mat file")
    add("--swap-iq", action="store_true", help="exchange I and Q, which mirrors the spectrum")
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


def _reading(args: argparse.Namespace) -> dict[str, Any]:
    names = "format", "sample_type", "variable", "swap_iq"
    options = {name: getattr(args, name) for name in names}
    options["antenna"] = getattr(args, "antenna", None)
    return options | {"force_rate": args.force_rate is not None}


def open_input(args: argparse.Namespace, path: str | list[str]) -> Recording:
    """A recording, as the options describe it."""
    return open_recording(path, rate=rate_of(args), **_reading(args))


def open_source(args: argparse.Namespace, path: list[str]) -> Any:
    """The same as a block with a port for each antenna, which needs GNU Radio."""
    from .._blocks.recording_source import recording_source

    return recording_source(path, samp_rate=rate_of(args), outputs=None, **_reading(args))


def check_output_named(inputs: list[str], output: str) -> None:
    """Refuse an ``OUT`` that looks like one more antenna's file, as a wildcard leaves it."""
    stems = {re.sub(r"\d+", "0", name) for name in (*inputs, output)}
    if len(inputs) > 1 and len(stems) == 1 and Path(output).exists():
        raise ValueError(
            f"{output} exists and is named like the inputs, so it may be an antenna's recording;"
            " name the output last, or remove that file first"
        )


def is_standard_output(path: str | None) -> bool:
    """Under any of its names."""
    return path is not None and (path == "-" or descriptor_of(Path(path)) == 1)


def create_output(
    args: argparse.Namespace, rate: float, like: Recording | None, antennas: int = 1
) -> Writer:
    """The writer of ``OUT``. Standard output takes ``complex64`` unless told otherwise."""
    unnamed = is_standard_output(args.output) and not Path(args.output).suffix
    chosen = args.out_format or ("cf32" if unnamed else None)
    return create_recording(args.output, rate=rate, format=chosen, like=like, antennas=antennas)


def summary_stream(args: argparse.Namespace) -> TextIO:
    """Standard output, unless it carries the samples."""
    return sys.stderr if is_standard_output(args.output) else sys.stdout
