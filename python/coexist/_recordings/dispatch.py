# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a recording's format, and applies the rules that hold for all formats."""

import os
import sys
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path

from .base import Recording, Writer, empty
from .errors import RecordingError, explained
from .file_meta import detached_header, has_header, open_file_meta
from .npy import NpyWriter, open_npy
from .rates import agreed_rate, gqrx_fields, parse_rate
from .raw import open_raw
from .samples import CF32, RAW_FORMATS, SampleType
from .sigmf_reader import ARCHIVES, DATA, META, describing_file, open_sigmf, pair_file
from .sigmf_writer import SigmfWriter, sigmf_files
from .wav import WavWriter, open_wav

_CONTAINERS = ("sigmf", "npy", "wav", "file-meta")
FORMATS = (*RAW_FORMATS, *_CONTAINERS)
_CHOICES = ", ".join(("cf32", "cf64", "ci16", "ci8", "cu8", *_CONTAINERS))


def _location(path: str | os.PathLike[str]) -> Path | None:
    return None if os.fspath(path) == "-" else Path(path)


def _given_format(text: str | None) -> str | None:
    if not text:
        return None
    if (name := text.strip().lower().lstrip(".")) not in FORMATS:
        raise RecordingError(f"unknown format {text!r}; use one of {_CHOICES}")
    return name


def _named_format(path: Path | None) -> str | None:
    if path is None:
        return None
    if path.name.lower().endswith((META, DATA, *ARCHIVES)):
        return "sigmf"
    if (extension := path.suffix.lower().lstrip(".")) in FORMATS:
        return extension
    return "cf32" if extension == "raw" and gqrx_fields(path.name) else None


def _unknown(path: Path | None, stream: str) -> RecordingError:
    cause = f"{path} has an unknown extension" if path else f"{stream} has no extension"
    return RecordingError(f"{cause}, so its format is unknown; give --format ({_CHOICES})")


def _is_bare_data(path: Path) -> bool:
    """Whether this is a .sigmf-data file without metadata that can be used."""
    if path.suffix.lower() != DATA:
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            open_sigmf(path).close()
    except RecordingError:
        return True
    return False


def _check_type(recording: Recording, given: str | None) -> None:
    stored = getattr(recording, "sample_type", None)
    if given in RAW_FORMATS and (stored is None or stored.name != RAW_FORMATS[given].name):
        raise RecordingError(
            f"--format {given} contradicts the sample type that {recording.name} states; "
            "leave it out"
        )


def _input_format(path: Path | None, given: str | None) -> str:
    named = _named_format(path)
    # File Meta has no extension of its own, and its headers must not be read as signal.
    if path and named not in _CONTAINERS:
        detached = not given and has_header(detached_header(path))
        named = "file-meta" if detached or has_header(path) else named
    if given in RAW_FORMATS and named in _CONTAINERS:
        return given if path and _is_bare_data(path) else named
    if path and not path.is_file() and not named and pair_file(path, META).is_file():
        return "sigmf"
    if chosen := given or named:
        return chosen
    if path:
        path.stat()
        if path.is_dir():
            raise RecordingError(f"{path} is a folder; name a recording in it")
    raise _unknown(path, "standard input")


def _open(path: Path | None, kind: str) -> Recording:
    if kind in RAW_FORMATS:
        return open_raw(path, RAW_FORMATS[kind])
    if kind == "npy":
        return open_npy(path)
    if kind == "wav":
        return open_wav(path)
    if path is None:
        raise RecordingError(f"{kind} cannot be read from standard input; name the file")
    return open_file_meta(path) if kind == "file-meta" else open_sigmf(path)


def _claim_metadata(path: Path | None, recording: Recording) -> None:
    """A .sigmf-data file read as raw is still its metadata's, which must not be overwritten."""
    if path and path.suffix.lower() == DATA and len(recording.files) == 1:
        recording.files += (pair_file(path, META),)


def open_recording(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,  # noqa: A002
    rate: float | str | None = None,
    need_rate: bool = True,
) -> Recording:
    """Opens an IQ recording, or standard input for "-". Use it in a `with` block.

    `format` and `rate` supply what the file does not say. Raises `RecordingError`, a
    `ValueError`, for what is ambiguous or is not IQ.
    """
    location = _location(path)
    given_rate = None if rate is None else parse_rate(rate)
    with explained("read", location or "standard input"), ExitStack() as stack:
        if location and location.is_file() and _named_format(location) not in _CONTAINERS:
            location = describing_file(location) or location
        recording = _open(location, _input_format(location, _given_format(format)))
        stack.enter_context(recording)
        if recording.length == 0:
            raise empty(recording.name)
        _check_type(recording, _given_format(format))
        _claim_metadata(location, recording)
        recording.rate = agreed_rate(recording.name, recording.rate, given_rate)
        if need_rate and recording.rate is None:
            raise RecordingError(
                f"{recording.name} does not state its sample rate; give it, as in --rate 20M"
            )
        stack.pop_all()
    return recording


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
) -> Writer:
    """A writer for a `with` block; "-" is standard output.

    `like` is the input: its files are protected, and SigMF keeps its metadata. With a
    container's extension, a raw `format` chooses the type of the samples inside.
    """
    location, given = _location(path), _given_format(format)
    named = _named_format(location)
    kind = named if named in _CONTAINERS and given in RAW_FORMATS else given or named
    if kind is None:
        raise _unknown(location, "standard output")
    inner = RAW_FORMATS.get(given or "")
    with explained("write", location or "standard output"):
        paired = location and kind == "sigmf"
        protect_input(
            [*sigmf_files(location)] if location and paired else [location], like, overwrite
        )
        return _writer(location, kind, inner, None if rate is None else parse_rate(rate), like)


def _writer(
    path: Path | None,
    kind: str,
    inner: SampleType | None,
    rate: float | None,
    like: Recording | None,
) -> Writer:
    if kind in RAW_FORMATS:
        return Writer(path, RAW_FORMATS[kind])
    if kind == "npy":
        if inner and not inner.name.startswith("cf"):
            raise RecordingError(f".npy has no type for {inner.name}; use cf32 or cf64")
        return NpyWriter(path, inner or CF32)
    if kind == "wav":
        return WavWriter(path, inner or CF32, rate)
    if kind == "file-meta":
        raise RecordingError("File Meta is read but not written; use SigMF")
    if path is None:
        raise RecordingError(f"{kind} cannot go to standard output; name a file, or use cf32")
    if path.name.lower().endswith(ARCHIVES[1:]):
        raise RecordingError(f"compressed archives such as {path} are not written; use .sigmf")
    return SigmfWriter(path, inner or CF32, rate, like)
