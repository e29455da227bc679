# SPDX-License-Identifier: GPL-3.0-or-later
"""Count the packets in a recording, with and without cancelling, and capture Wi-Fi frames."""

import argparse
import json
import os
import signal
import sys
import warnings
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING

from .. import _gnuradio
from .._inspection import json_fields, short_form
from .._offline.channel_search import Setting
from .._offline.wifi import WifiDecoded, WifiDelivered, capture_file, decode_wifi
from . import diagnosis, files, learning, links, terminal

if TYPE_CHECKING:
    from .._offline.decode import Decoded, Delivered

_NOTES = {
    "retried": "needed a retry",
    "bad_checksum": "lost to a bad checksum",
    "bad_header": "lost to a bad header",
    "ac": "of 802.11ac",
    "ax": "of 802.11ax",
    "be": "of 802.11be",
    "unsupported": "in another format",
    "cut_off": "cut off",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    files.add_input(parser)
    parser.add_argument("--json", action="store_true", help="print the counts as JSON")
    learning.add_options(parser)
    links.add_options(parser)
    add = parser.add_argument_group("--link wifi").add_argument
    add("--pcap", metavar="OUT", help="write the frames for Wireshark, or - for standard output")
    text = "write those with a bad checksum too, marked as such"
    add("--bad-frames", action="store_true", default=None, help=text)
    links.add_channel_options(add)


def _packets(args: argparse.Namespace, progress: terminal.Progress) -> tuple["Decoded", bool]:
    """And whether the sample rate is known."""
    link = links.stock_link(args)
    # The other commands and links must work without GNU Radio.
    _gnuradio.require("decoding")
    from .._offline.decode import decode_stream

    source = files.open_source(args, args.input)
    plan, save = learning.prepare(args, source._first_pass, progress)
    reopen, timed = partial(files.open_source, args, args.input), source.samp_rate() is not None
    try:
        decoded, profile = decode_stream(source, reopen, link, plan, progress.show)
    except (KeyboardInterrupt, SystemExit) as stop:
        progress.clear()
        # A block may still wait on a pipe, and would abort the interpreter's shutdown.
        os._exit(getattr(stop, "code", 128 + signal.SIGINT))
    save(profile)
    # A wrong sample type has had its warning, and no other advice would help.
    if source.misread():
        return decoded, timed
    terminal.warn_of_clipping(decoded.samples_clipped, decoded.clipping_db)
    if not decoded.without_cancelling.packets and not decoded.with_cancelling.packets:
        warnings.warn(
            "no packets; check that --link, --fft-len, --cp-len, --bps-header, --bps-payload and"
            " --scramble-bits match the transmitter",
            stacklevel=1,
        )
    return decoded, timed


def _frames(args: argparse.Namespace, progress: terminal.Progress) -> WifiDecoded:
    with files.open_input(args, args.input) as recording:
        assert recording.rate is not None
        options = links.wifi_options(args, recording.rate)
        plan, save = learning.prepare(args, recording, progress, args.pcap)
        with capture_file(args.pcap, recording) as write:
            decoded, evidence, profile = decode_wifi(
                recording, options, plan, write, progress.advance
            )
    save(profile)
    if recording.misread:
        return decoded
    terminal.warn_of_clipping(decoded.samples_clipped, decoded.clipping_db)
    counts, given = decoded.with_cancelling.counts, Setting(options.bandwidth, options.offset)
    found = (
        f"{'few' if counts.delivered else 'no'} frames in a channel of {given.width / 1e6:g} MHz"
    )
    for reason in diagnosis.reasons(counts, evidence, recording.rate, given, args.swap_iq):
        warnings.warn(f"{found}; {reason}", stacklevel=1)
    return decoded


def _described(delivered: "Delivered | WifiDelivered") -> str:
    counts = asdict(delivered.counts)
    if "unsupported" in counts:
        counts["unsupported"] -= counts["ac"] + counts["ax"] + counts["be"]
    notes = ", ".join(
        f"{counts[name]:,} {note}" for name, note in _NOTES.items() if counts.get(name)
    )
    unit = "frames" if isinstance(delivered, WifiDelivered) else "packets"
    return f"{delivered.packets:,} {unit}, {delivered.bytes:,} bytes{notes and f' ({notes})'}"


def run(args: argparse.Namespace) -> None:
    """Run both receivers, and print what each delivered."""
    links.check_options(args)
    with terminal.running(args) as progress:
        decoded, timed = (
            (_frames(args, progress), True) if args.link == "wifi" else _packets(args, progress)
        )
    stream = sys.stderr if files.is_standard_output(args.pcap) else sys.stdout
    # With no rate, there are no seconds or hertz to describe a radar in.
    described = timed or not decoded.radars
    if args.json:
        radars = [json_fields(radar) for radar in decoded.radars] if described else None
        print(json.dumps(asdict(replace(decoded, radars=())) | {"radars": radars}), file=stream)
        return
    plain, cancelled = _described(decoded.without_cancelling), _described(decoded.with_cancelling)
    if decoded.antennas > 1:
        plain += " from the first antenna"
        cancelled += f" from {decoded.antennas} antennas"
    print(f"Without cancelling: {plain}\nWith cancelling:    {cancelled}", file=stream)
    untimed = ["A radar was found; give --rate to have it described"]
    print(*(short_form(decoded.radars) if described else untimed), sep="\n", file=stream)
