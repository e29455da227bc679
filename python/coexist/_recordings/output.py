# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses an output's format and sample type, and protects the input."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from .. import _checks
from .base import Recording
from .dispatch import CONTAINERS, RAW_CHOICES, given_format, location_of, named_format
from .errors import RecordingError, explained, unknown_format, warn
from .iq_tar import IQ_TAR
from .npy import NpyWriter
from .rates import parse_rate
from .samples import CF32, RAW_FORMATS, SAMPLE_TYPES, SC16Q11, SampleType
from .sigmf_reader import ARCHIVES
from .sigmf_writer import SigmfWriter, sigmf_files
from .wav import WavWriter
from .writer import Writer

SAME = "same"
_CHOICES = (*RAW_CHOICES, "sigmf", "npy", "wav")
# Extensions that do not keep a raw format from being written under them.
_ANY_FILE = ("csv", "blue", IQ_TAR)
_UNWRITTEN = {"file-meta": "File Meta", "blue": "Blue"} | {
    name: f".{name}" for name in ("sdriq", "mat", "csv", IQ_TAR)
}


def _same_type(like: Recording | None, kind: str | None) -> SampleType:
    """The input's type, or the nearest that the format has and that holds all its values."""
    stored = getattr(like, "sample_type", None)
    if stored is None:
        raise RecordingError(f"the format {SAME} needs an input; name a type, such as ci16")
    if stored == SC16Q11:
        return SAMPLE_TYPES["ci16_le"] if kind in CONTAINERS else SC16Q11
    if kind != "wav":
        return SAMPLE_TYPES.get(stored.name, SAMPLE_TYPES["ci32_le"])
    name = stored.name.replace("_be", "_le").replace("cu", "ci").replace("ci8", "cu8")
    return SAMPLE_TYPES.get(name, stored)


def _regular_file(file: Path | int) -> tuple[int, int] | None:
    """What identifies a file under any name or link."""
    with suppress(OSError):
        if os.path.isfile(file):  # noqa: PTH113
            status = os.stat(file)  # noqa: PTH116
            return status.st_dev, status.st_ino
    return None


def protect_input(targets: list[Path | None], like: Recording | None, overwrite: bool) -> None:
    """Refuses a target that is the input, or without `overwrite` any that exists."""
    inputs: set[tuple[int, int] | None] = set()
    if like is not None:
        inputs = {_regular_file(file) for file in like.files}
        if not like.files:
            with suppress(OSError):
                inputs = {_regular_file(sys.stdin.fileno())}
    for target in targets:
        identity = _regular_file(target or sys.stdout.fileno())
        if identity and identity in inputs:
            raise RecordingError(
                f"{target or 'standard output'} is the input, which is never overwritten; "
                "choose another output"
            )
        if identity and target and not overwrite:
            raise RecordingError(f"{target} exists already; remove it or choose another name")


def create_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None,
    format: str | None = None,  # noqa: A002
    like: Recording | None = None,
    overwrite: bool = True,
    antennas: int = 1,
) -> Writer:
    """A writer for a `with` block; "-" is standard output.

    `like` is the input: its files are protected, and SigMF keeps its metadata. With a
    container's extension, a raw `format` chooses the type of the samples inside, and "same"
    chooses the input's. Only SigMF and .npy hold several `antennas`.
    """
    antennas = _checks.integer("antennas", antennas, 1)
    location, same = location_of(path), (format or "").strip().lower() == SAME
    given, named = None if same else given_format(format, _CHOICES), named_format(location)
    inner = _same_type(like, named) if same else RAW_FORMATS.get(given or "")
    if inner and named in RAW_FORMATS and RAW_FORMATS[named] != inner and same:
        warn(f"{location} holds {inner.name}, which its extension does not say")
    kind = given or named
    if inner:
        kind = named if named in CONTAINERS and named not in _ANY_FILE else inner.name
    if kind is None:
        raise unknown_format(location, "output", "--out-format", _CHOICES)
    if antennas > 1 and kind not in ("sigmf", "npy"):
        raise RecordingError(
            f"{location or 'standard output'} cannot hold {antennas} antennas as {kind};"
            " write a SigMF (.sigmf-meta or .sigmf) or .npy file"
        )
    with explained("write", location or "standard output"):
        protect_input(
            [*sigmf_files(location)] if location and kind == "sigmf" else [location],
            like,
            overwrite,
        )
        return _writer(
            location, kind, inner, None if rate is None else parse_rate(rate), like, antennas
        )


def _writer(
    path: Path | None,
    kind: str,
    inner: SampleType | None,
    rate: float | None,
    like: Recording | None,
    antennas: int,
) -> Writer:
    if kind in RAW_FORMATS:
        return Writer(path, RAW_FORMATS[kind])
    if kind == "npy":
        if inner and not inner.name.startswith("cf"):
            raise RecordingError(f".npy has no type for {inner.name}; use cf32 or cf64")
        return NpyWriter(path, inner or CF32, antennas)
    if kind == "wav":
        return WavWriter(path, inner or CF32, rate, like)
    if kind in _UNWRITTEN:
        raise RecordingError(f"{_UNWRITTEN[kind]} is read but not written; use SigMF")
    if path is None:
        raise RecordingError(f"{kind} cannot go to standard output; name a file, or use cf32")
    if path.name.lower().endswith(ARCHIVES[1:]):
        raise RecordingError(f"compressed archives such as {path} are not written; use .sigmf")
    return SigmfWriter(path, inner or CF32, rate, like, antennas)
