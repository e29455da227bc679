# SPDX-License-Identifier: GPL-3.0-or-later
"""Write a test recording of packets under a radar, or add a radar to a recording."""

import argparse
import math
from collections.abc import Iterator
from contextlib import ExitStack

from .. import _checks
from .._model.arrays import ComplexArray
from .._model.multipath import (
    MAX_ANTENNAS,
    MAX_DELAY_SPREAD,
    USUAL_DELAY_SPREAD,
    Antennas,
    make_antennas,
)
from .._model.preset_table import ALL_PRESETS
from .._model.presets import radar_waveform
from .._offline.simulate import (
    BLOCK_LEN,
    AddedRadar,
    link_amplitude,
    measured,
    most_joined,
    packet_blocks,
    received,
    wifi_blocks,
    with_radar,
)
from .._recordings import Recording
from .._recordings.rates import checked_size
from .._wifi.mac import SHORTEST_DATA_FRAME
from .._wifi.rates import LEGACY_RATES, RATES
from .._wifi.receiver import channel_width
from . import files, links, terminal

# The width of a Wi-Fi channel, which the presets were made for.
_RATE = 20e6
_MAX_DB = 200
_MAX_SECONDS = 1e6
# Pulses that overlap are each drawn, so the time that it takes grows with their number.
_MOST_OVERLAP = 1000
_FRAME_BYTES = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("output", metavar="OUT", help="in the format of its extension, or - for standard output")
    add("--add-to", metavar="IN", help="add the radar to this recording, in place of packets")
    files.add_input_options(parser)
    files.add_output_options(parser)
    text = "draws the data, the noise, the multipath and the preset's values"
    add("--seed", type=int, default=0, help=text)
    add("--packets", type=int, default=500, metavar="N", help="(default: %(default)s)")
    add("--snr-db", type=float, default=25, metavar="DB", help="of packets (default: %(default)s)")
    add = parser.add_argument_group("the radar").add_argument
    names = [*ALL_PRESETS, "none"]
    text = f"{', '.join(names)} (default: %(default)s)"
    add("--radar", choices=names, default="etsi-4", metavar="PRESET", help=text)
    text = "a pulse's power over the link's (default: %(default)s)"
    add("--power-db", type=float, default=20, metavar="DB", help=text)
    add("--pri", type=float, metavar="S", help="seconds between pulses (default: drawn)")
    add("--width", type=float, metavar="S", help="of a pulse, in seconds (default: drawn)")
    add("--burst-gap", type=float, metavar="S", help="silence after a burst; 0 for none")
    add("--freq-offset", type=float, default=0, metavar="HZ", help="from the centre")
    add = parser.add_argument_group("the antennas").add_argument
    text = f"1 to {MAX_ANTENNAS}, each a channel of OUT (default: 1, or those of --add-to)"
    add("--antennas", type=int, metavar="N", help=text)
    text = "of the multipath to each, in seconds, rms"
    text += f" (default: {USUAL_DELAY_SPREAD:g}, but no multipath for one antenna)"
    add("--delay-spread", type=float, metavar="S", help=text)
    links.add_options(parser)
    add = parser.add_argument_group("--link wifi").add_argument
    text = "6, 9, 12, 18, 24, 36, 48, 54, mcs0 to mcs7, or mcs0-short to mcs7-short"
    text += " (default: the first eight in turn)"
    add("--wifi-rate", choices=RATES, nargs="+", metavar="NAME", help=text)
    add("--frame-bytes", type=int, metavar="N", help=f"of each frame (default: {_FRAME_BYTES})")
    add("--aggregate", type=int, metavar="N", help="frames in each packet at an MCS")


def _radar(args: argparse.Namespace) -> AddedRadar | None:
    if args.radar == "none":
        return None
    for name in "pri", "width", "burst_gap":
        if (seconds := getattr(args, name)) is not None:
            _checks.number(f"--{name.replace('_', '-')}", seconds, 0, _MAX_SECONDS)
    waveform = radar_waveform(
        args.radar, args.seed, width=args.width, pri=args.pri, burst_gap=args.burst_gap
    )
    width, pri = waveform.values.get("width"), float(waveform.intervals.min())
    if isinstance(width, float) and width > _MOST_OVERLAP * pri:
        raise ValueError(
            f"--width must be at most {_MOST_OVERLAP} times --pri, and {width:g} s against"
            f" {pri:g} s is more; both are in seconds"
        )
    return AddedRadar(waveform, args.power_db, args.freq_offset)


def _antennas(args: argparse.Namespace, rate: float, recorded: int) -> Antennas:
    if recorded > MAX_ANTENNAS:
        raise ValueError(f"{args.add_to} has {recorded} channels, and the most is {MAX_ANTENNAS}")
    count = recorded if args.antennas is None else args.antennas
    _checks.integer("--antennas", count, 1, MAX_ANTENNAS)
    if recorded not in (1, count):
        raise ValueError(
            f"--antennas must be {recorded} or left out, not {count}: {args.add_to} has"
            f" {recorded} channels"
        )
    if args.delay_spread is None:
        return make_antennas(count, None, rate)
    spread = _checks.number("--delay-spread", args.delay_spread, 0) * rate
    if spread > MAX_DELAY_SPREAD:
        raise ValueError(
            f"--delay-spread is in seconds, such as 50e-9, and must be at most"
            f" {MAX_DELAY_SPREAD / rate:g} at this rate, not {args.delay_spread:g}"
        )
    return make_antennas(count, spread, rate)


def _snr_db(args: argparse.Namespace) -> float:
    return _checks.number("--snr-db", args.snr_db, -_MAX_DB, _MAX_DB)


def _packets(args: argparse.Namespace, amplitude: float, snr_db: float) -> Iterator[ComplexArray]:
    if args.format is not None:
        raise ValueError("--format describes the input of --add-to; for OUT, give --out-format")
    count = _checks.integer("--packets", args.packets, 1)
    if args.link == "ofdm":
        return packet_blocks(count, args.seed, amplitude, snr_db=snr_db, **links.stock_link(args))
    if channel_width(width := files.rate_of(args) or _RATE, None) != width:
        raise ValueError("with --link wifi, --rate is the channel's width, which is at most 20M")
    rates = [RATES[name] for name in args.wifi_rate or ()] or LEGACY_RATES
    length = _FRAME_BYTES if args.frame_bytes is None else args.frame_bytes
    _checks.integer("--frame-bytes", length, SHORTEST_DATA_FRAME, 4095)
    joined = 0 if args.aggregate is None else _checks.integer("--aggregate", args.aggregate, 1, 64)
    if joined and not any(rate.ht for rate in rates):
        raise ValueError("--aggregate needs a rate of 802.11n, as in --wifi-rate mcs3")
    for rate in rates[:count]:
        if rate.ht and joined > (most := most_joined(rate, length)):
            raise ValueError(
                f"--aggregate must be at most {most} for frames of {length:,} bytes at {rate.name},"
                f" not {joined}: more are too many for one transmission"
            )
    scene = {"rates": rates, "length": length, "joined": joined, "snr_db": snr_db}
    return wifi_blocks(count, args.seed, amplitude, **scene)


def _link(
    args: argparse.Namespace, source: Recording | None, antennas: Antennas
) -> tuple[Iterator[ComplexArray], float]:
    """The link at the antennas, and its mean power. Several recorded channels stay as they are."""
    faded = antennas.delay_spread is not None and (source is None or source.antennas == 1)
    if source is None:
        amplitude = link_amplitude(args.power_db, antennas, args.seed)
        # Behind multipath, each antenna adds its own noise.
        blocks = _packets(args, amplitude, math.inf if faded else _snr_db(args))
        power = amplitude**2
    else:
        blocks, power = source.blocks(BLOCK_LEN), 0.0
        if faded or args.radar != "none":
            blocks, power = measured(blocks)
    if faded:
        blocks = received(blocks, antennas, args.seed, power / 10 ** (_snr_db(args) / 10))
    return blocks, power


def _describe(radar: AddedRadar) -> str:
    parts = [radar.waveform.name]
    values = radar.waveform.values
    if isinstance(pri := values.get("pri"), tuple):
        parts.append(f"PRI {' / '.join(f'{value * 1e6:.2f}' for value in pri)} us")
    if isinstance(width := values.get("width"), float):
        parts.append(f"width {width * 1e6:.2f} us")
    if train := values.get("train"):
        parts.append(f"widths {' / '.join(f'{pulse.width * 1e6:.2f}' for pulse in train)} us")
    return f"Radar: {', '.join(parts)}, level {radar.power_db:g} dB over the link"


def run(args: argparse.Namespace) -> None:
    """Write the recording, and print what is in it."""
    links.check_options(args)
    _checks.integer("--seed", args.seed, 0)
    _checks.number("--power-db", args.power_db, -_MAX_DB, _MAX_DB)
    radar, rate, count = _radar(args), files.rate_of(args), 0
    with terminal.running(args) as progress, ExitStack() as stack:
        if args.add_to is None:
            source, rate = None, rate and checked_size(rate, "the rate given")
        else:
            source = stack.enter_context(files.open_input(args, args.add_to))
            rate, progress.total = source.rate, source.length
        rate = rate or _RATE
        antennas = _antennas(args, rate, source.antennas if source else 1)
        with files.create_output(args, rate, source, antennas.count) as out:
            blocks, power = _link(args, source, antennas)
            if radar:
                blocks = with_radar(blocks, radar, rate, power, antennas, args.seed)
            for block in blocks:
                out.write(block)
                count += block.shape[-1]
                progress.show(count)
    stream = files.summary_stream(args)
    packets = "" if source else f", {args.packets:,} packets"
    print(f"{count:,} samples, {count / rate:.4g} s at {rate / 1e6:g} MS/s{packets}", file=stream)
    if antennas.delay_spread is not None:
        spread = antennas.delay_spread / rate * 1e9
        print(f"Antennas: {antennas.count}, delay spread {spread:.4g} ns", file=stream)
    if radar:
        print(_describe(radar), file=stream)
