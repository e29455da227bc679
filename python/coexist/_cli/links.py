# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a link, for ``decode`` and ``simulate``."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from .._offline.wifi_passes import WifiOptions
from .._recordings import parse_rate
from .._wifi.channel import check_channel
from .._wifi.rates import widest_bandwidth

_STOCK = {"fft_len": 64, "cp_len": 16, "bps_header": 1, "bps_payload": 2, "scramble_bits": False}
_ZERO = re.compile(r"[+-]?0+\.?0*(e[+-]?\d+)?\s*[kmg]?(hz)?", re.IGNORECASE)
_WIFI = ("bandwidth", "offset", "pcap", "bad_frames", "wifi_rate", "frame_bytes", "aggregate")


def add_options(parser: argparse.ArgumentParser, *, search: bool = False) -> None:
    """Declare the choice of link, and the arguments of ``digital.ofdm_tx``."""
    text = "ofdm for the packets of digital.ofdm_tx, or wifi for 802.11 (default: %(default)s)"
    choices = ("auto", "none", "ofdm", "wifi") if search else ("ofdm", "wifi")
    text = "auto to try both, none to count no frames, " * search + text
    parser.add_argument("--link", choices=choices, default=choices[0], help=text)
    add = parser.add_argument_group("--link ofdm, as for digital.ofdm_tx").add_argument
    add("--fft-len", type=int, metavar="N", help=f"carriers (default: {_STOCK['fft_len']})")
    add("--cp-len", type=int, metavar="N", help=f"prefix (default: {_STOCK['cp_len']})")
    for part in "header", "payload":
        text = f"bits on a carrier of the {part} (default: {_STOCK[f'bps_{part}']})"
        add(f"--bps-{part}", type=int, choices=(1, 2, 3), help=text)
    add("--scramble-bits", action="store_true", default=None, help="the bits are scrambled")


def add_channel_options(add: Callable[..., object]) -> None:
    """Declare the Wi-Fi channel that is to be received."""
    text = "of the channel (default: the widest of 5M, 10M and 20M that fits, or else the rate)"
    add("--bandwidth", metavar="HZ", help=text)
    add("--offset", metavar="HZ", help="how far the channel lies above the centre (default: 0)")


def check_options(args: argparse.Namespace) -> None:
    """Refuse the options of the other link."""
    other, names = ("ofdm", tuple(_STOCK)) if args.link == "wifi" else ("wifi", _WIFI)
    for name in names:
        if getattr(args, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} is only for --link {other}")


def describes_packets(args: argparse.Namespace) -> bool:
    """Whether any option of ``digital.ofdm_tx`` was given."""
    return any(getattr(args, name) is not None for name in _STOCK)


def stock_link(args: argparse.Namespace) -> dict[str, Any]:
    """The options of ``digital.ofdm_tx``, as keyword arguments."""
    link = _STOCK | {name: value for name in _STOCK if (value := getattr(args, name)) is not None}
    # The stock carriers span 53 bins.
    if not 64 <= link["fft_len"] <= 8192 or link["fft_len"] % 2:
        raise ValueError(f"--fft-len must be even and from 64 to 8192, not {link['fft_len']}")
    if not 0 <= link["cp_len"] <= link["fft_len"]:
        raise ValueError(f"--cp-len must be from 0 to --fft-len, not {link['cp_len']}")
    return link


def _hertz(option: str, text: str, *, signed: bool) -> float:
    if signed and _ZERO.fullmatch(text):
        return 0.0
    try:
        return -parse_rate(text[1:]) if signed and text.startswith("-") else parse_rate(text)
    except ValueError:
        example = "-2.5M" if signed else "200k"
        raise ValueError(f"{option} takes hertz, such as 10e6 or {example}, not {text!r}") from None


def wifi_options(args: argparse.Namespace, rate: float) -> WifiOptions:
    """Those of ``decode``, for a recording at this rate."""
    if args.bad_frames and args.pcap is None:
        raise ValueError("--bad-frames needs --pcap, which they are written to")
    width = widest_bandwidth(rate)
    if args.bandwidth is not None:
        width = _hertz("--bandwidth", args.bandwidth, signed=False)
    offset = 0.0 if args.offset is None else _hertz("--offset", args.offset, signed=True)
    check_channel(rate, width, offset)
    return WifiOptions(width, offset, bool(args.bad_frames))
