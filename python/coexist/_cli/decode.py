# SPDX-License-Identifier: GPL-3.0-or-later
"""Count the packets in a recording, with and without cancelling."""

import argparse
import json
import os
import signal
import warnings
from dataclasses import asdict

from .. import _gnuradio
from . import terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("input", metavar="IN", help="a recording, or - for standard input")
    terminal.add_input_options(parser)
    parser.add_argument("--json", action="store_true", help="print the counts as JSON")
    terminal.add_link_options(parser)


def run(args: argparse.Namespace) -> None:
    """Run both receivers, and print what each delivered."""
    link = terminal.link_of(args)
    # The other commands must work without GNU Radio.
    _gnuradio.require("decoding")
    from .._blocks.recording_source import recording_source
    from .._offline.decode import decode_stream

    with terminal.running(args) as progress:
        source = recording_source(args.input, format=args.format, samp_rate=terminal.rate_of(args))
        try:
            decoded = decode_stream(source, progress.show, **link)
        except (KeyboardInterrupt, SystemExit) as stop:
            progress.clear()
            # A block may still wait on a pipe, and would abort the interpreter's shutdown.
            os._exit(getattr(stop, "code", 128 + signal.SIGINT))
        plain, cancelled = decoded.without_cancelling, decoded.with_cancelling
        if not plain.packets and not cancelled.packets:
            warnings.warn(
                "no packets; check that --fft-len, --cp-len, --bps-header, --bps-payload and"
                " --scramble-bits match the transmitter",
                stacklevel=1,
            )
    if args.json:
        print(json.dumps(asdict(decoded)))
        return
    print(f"Without cancelling: {plain.packets:,} packets, {plain.bytes:,} bytes")
    print(f"With cancelling:    {cancelled.packets:,} packets, {cancelled.bytes:,} bytes")
