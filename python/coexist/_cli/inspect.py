# SPDX-License-Identifier: GPL-3.0-or-later
"""Describe the radars in a recording, and count the frames that they cost."""

import argparse
import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .._inspection.pulses import write_csv
from .._offline.inspect import inspect_recording
from .._recordings import Recording, protect_input
from .._recordings.staging import staged
from . import files, learning, links, terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    files.add_input(parser)
    add("--json", action="store_true", help="print the findings as JSON")
    add("--pulses", metavar="OUT", help="write a CSV row for each pulse, or - for standard output")
    add("--plot", type=Path, metavar="FILE", help="draw one page: a .png, .pdf or .svg")
    learning.add_options(parser)
    links.add_options(parser, search=True)
    links.add_channel_options(parser.add_argument_group("--link wifi").add_argument)
    parser.set_defaults(bad_frames=None)


def _link(args: argparse.Namespace, rate: float) -> dict[str, Any]:
    wifi = links.wifi_options(args, rate)
    packets = links.stock_link(args) if links.describes_packets(args) else None
    return {
        "link": args.link,
        "bandwidth": wifi.bandwidth,
        "offset": wifi.offset,
        "packets": packets,
    }


def _check_plot(args: argparse.Namespace, recording: Recording) -> None:
    # Matplotlib takes long to load.
    from .._inspection.figures import check_destination

    check_destination(args.plot, recording.files)
    protect_input([args.plot], recording, overwrite=True)
    if args.pulses is not None and Path(args.pulses).resolve() == args.plot.resolve():
        raise ValueError(f"--plot and --pulses both name {args.plot}; choose another name for one")


def run(args: argparse.Namespace) -> None:
    """Inspect the recording, and print what was found."""
    if args.link in ("wifi", "ofdm"):
        links.check_options(args)
    with (
        terminal.running(args) as progress,
        files.open_input(args, args.input) as recording,
        ExitStack() as outputs,
    ):
        assert recording.rate is not None
        link, table = _link(args, recording.rate), None
        plan, save = learning.prepare(args, recording, progress, args.pulses, args.plot)
        if args.plot:
            _check_plot(args, recording)
        if args.pulses is not None:
            target = None if args.pulses == "-" else Path(args.pulses)
            protect_input([target], recording, overwrite=True)
            # Opened now, so that a bad path is refused before the work is done.
            table = outputs.enter_context(staged(target))
        found = inspect_recording(recording, plan, **link, advance=progress.advance)
        if table:
            write_csv(table, found.pulses)
        outputs.close()
        save(found.profile)
        # Under a wrong sample type, less gain would not help.
        if not recording.misread:
            terminal.warn_of_clipping(found.samples_clipped, found.clipping_db)
        progress.clear()
        stream = sys.stderr if files.is_standard_output(args.pulses) else sys.stdout
        print(json.dumps(found.as_dict()) if args.json else found, file=stream)
        if args.plot:
            found.plot(args.plot, Path(recording.name).name)
