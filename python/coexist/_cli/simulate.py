# SPDX-License-Identifier: GPL-3.0-or-later
"""Write a test recording of packets under a radar, or add a radar to a recording."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack

from .. import _checks
from .._model.arrays import ComplexArray
from .._model.presets import RADAR_PRESETS, radar_waveform
from .._offline.simulate import BLOCK_LEN, AddedRadar, link_amplitude, packet_blocks, with_radar
from .._recordings import open_recording
from . import terminal

# The width of a Wi-Fi channel, which the presets were made for.
_RATE = 20e6
_MAX_DB = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("output", metavar="OUT", help="in the format of its extension, or - for standard output")
    add("--add-to", metavar="IN", help="add the radar to this recording, in place of packets")
    terminal.add_input_options(parser)
    add("--out-format", metavar="NAME", help="the output's format, if its name does not say")
    add("--seed", type=int, default=0, help="draws the data, the noise and the preset's values")
    add("--packets", type=int, default=500, metavar="N", help="of 96 bytes (default: %(default)s)")
    add("--snr-db", type=float, default=25, metavar="DB", help="of packets (default: %(default)s)")
    add = parser.add_argument_group("the radar").add_argument
    names = [*RADAR_PRESETS, "none"]
    text = f"{', '.join(names)} (default: %(default)s)"
    add("--radar", choices=names, default="etsi-4", metavar="PRESET", help=text)
    text = "a pulse's power over the link's (default: %(default)s)"
    add("--power-db", type=float, default=20, metavar="DB", help=text)
    add("--pri", type=float, metavar="S", help="seconds between pulses (default: drawn)")
    add("--width", type=float, metavar="S", help="of a pulse, in seconds (default: drawn)")
    add("--burst-gap", type=float, metavar="S", help="silence after a burst; 0 for none")
    add("--freq-offset", type=float, default=0, metavar="HZ", help="from the centre")
    terminal.add_link_options(parser)


def _radar(args: argparse.Namespace) -> AddedRadar | None:
    if args.radar == "none":
        return None
    waveform = radar_waveform(
        args.radar, args.seed, width=args.width, pri=args.pri, burst_gap=args.burst_gap
    )
    return AddedRadar(waveform, args.power_db, args.freq_offset)


def _packets(args: argparse.Namespace, amplitude: float) -> Iterator[ComplexArray]:
    if args.format is not None:
        raise ValueError("--format describes the input of --add-to; for OUT, give --out-format")
    count = _checks.integer("--packets", args.packets, 1)
    snr_db = _checks.number("--snr-db", args.snr_db, -_MAX_DB, _MAX_DB)
    return packet_blocks(count, args.seed, amplitude, snr_db=snr_db, **terminal.link_of(args))


def _describe(radar: AddedRadar) -> str:
    parts = [radar.waveform.name]
    values = radar.waveform.values
    if isinstance(pri := values.get("pri"), tuple):
        parts.append(f"PRI {' / '.join(f'{value * 1e6:.2f}' for value in pri)} us")
    if isinstance(width := values.get("width"), float):
        parts.append(f"width {width * 1e6:.2f} us")
    return f"Radar: {', '.join(parts)}, level {radar.power_db:g} dB over the link"


def run(args: argparse.Namespace) -> None:
    """Write the recording, and print what is in it."""
    _checks.integer("--seed", args.seed, 0)
    _checks.number("--power-db", args.power_db, -_MAX_DB, _MAX_DB)
    radar, rate, count = _radar(args), terminal.rate_of(args), 0
    with terminal.running(args) as progress, ExitStack() as stack:
        if args.add_to is None:
            amplitude = link_amplitude(args.power_db)
            source, blocks, power = None, _packets(args, amplitude), amplitude**2
        else:
            source = stack.enter_context(open_recording(args.add_to, format=args.format, rate=rate))
            rate, progress.total = source.rate, source.length
            blocks, power = source.blocks(BLOCK_LEN), None
        rate = rate or _RATE
        with terminal.create_output(args, rate, source) as out:
            for block in with_radar(blocks, radar, rate, power) if radar else blocks:
                out.write(block)
                count += len(block)
                progress.show(count)
    stream = terminal.summary_stream(args)
    packets = "" if source else f", {args.packets:,} packets"
    print(f"{count:,} samples, {count / rate:.4g} s at {rate / 1e6:g} MS/s{packets}", file=stream)
    if radar:
        print(_describe(radar), file=stream)
