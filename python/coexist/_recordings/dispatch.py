# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses an input's format, and applies the rules that hold for all formats."""

import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from .. import _checks
from .agreement import check_agreement, common_rate
from .base import Recording, Tag, empty
from .blue import open_blue
from .errors import RecordingError, explained, unknown_format, warn
from .file_meta import detached_header, has_header, open_file_meta
from .file_set import FileSet
from .iq_tar import IQ_TAR, open_iq_tar
from .matlab import open_matlab
from .names import is_gqrx
from .npy import open_npy
from .rates import LEAST_LIKELY, checked_size, parse_rate, same_rate
from .raw import open_raw
from .samples import NOT_EXTENSIONS, RAW_FORMATS, SampleType
from .sdriq import open_sdriq
from .sigmf_collection import collection_streams, is_collection
from .sigmf_meta import capture_gaps
from .sigmf_reader import ARCHIVES, DATA, META, describing_file, open_sigmf, pair_file
from .signatures import container_of, is_binary, is_blue
from .text import TextRecording
from .vita49 import VITA_NAMES, vita49
from .wav import open_wav

# Those that can come through a pipe, and all.
_STREAMS: dict[str, Callable[[Path | None], Recording]] = {
    "npy": open_npy,
    "wav": open_wav,
    "sdriq": open_sdriq,
    "mat": open_matlab,
    "csv": TextRecording,
}
CONTAINERS = ("sigmf", *_STREAMS, "file-meta", "blue", IQ_TAR)
FORMATS = (*RAW_FORMATS, *CONTAINERS)
RAW_CHOICES = ("cf32", "cf64", "ci16", "ci8", "cu8")

FilePath = str | os.PathLike[str]


def location_of(path: FilePath) -> Path | None:
    return None if os.fspath(path) == "-" else Path(path)


def _plain(name: str) -> str:
    return name.strip().lower().lstrip(".")


def _given_type(text: str | None) -> SampleType | None:
    if text and _plain(text) not in RAW_FORMATS:
        raise RecordingError(f"unknown sample type {text!r}; use one of {', '.join(RAW_CHOICES)}")
    return RAW_FORMATS[_plain(text)] if text else None


def given_format(
    text: str | None, choices: Sequence[str] = (*RAW_CHOICES, *CONTAINERS)
) -> str | None:
    if not text:
        return None
    if (name := _plain(text)) in VITA_NAMES:
        raise RecordingError(f"VITA 49 is not supported; use one of {', '.join(choices)}")
    if name not in FORMATS:
        raise RecordingError(f"unknown format {text!r}; use one of {', '.join(choices)}")
    return name


def named_format(path: Path | None) -> str | None:
    if path is None:
        return None
    if path.name.lower().endswith((META, DATA, *ARCHIVES)):
        return "sigmf"
    if path.name.lower().endswith(f".{IQ_TAR}"):
        return IQ_TAR
    if (extension := _plain(path.suffix)) in FORMATS and extension not in NOT_EXTENSIONS:
        return extension
    return "cf32" if extension == "raw" and is_gqrx(path.name) else None


def _unknown(path: Path | None) -> RecordingError:
    if path and _plain(path.suffix) in VITA_NAMES:
        return vita49(path)
    found = path and container_of(path)
    choices = [found] if found else RAW_CHOICES if path else (*RAW_CHOICES, *_STREAMS)
    return unknown_format(path, "input", "--format", choices)


def _is_bare_data(path: Path) -> bool:
    """Whether this is a file of samples without metadata that can be used."""
    if path.suffix.lower() == ".csv":
        return is_binary(path)
    if path.suffix.lower() not in (DATA, ".sdriq", ".mat", ".blue"):
        return False
    if path.suffix.lower() != DATA:
        return container_of(path) is None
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
            f"leave it out, or insist with --sample-type {given}"
        )


def _input_format(path: Path | None, given: str | None) -> str:
    named = named_format(path)
    # File Meta and Blue have no extension of their own, and headers must not be read as signal.
    if path and named not in CONTAINERS:
        detached = not given and has_header(detached_header(path))
        named = "file-meta" if detached or has_header(path) else named
        named = "blue" if is_blue(path) else named
    if given in RAW_FORMATS and named in CONTAINERS:
        return given if path and _is_bare_data(path) else named
    if path and not path.is_file() and not named and pair_file(path, META).is_file():
        return "sigmf"
    if chosen := given or named:
        return chosen
    if path:
        path.stat()
        if path.is_dir():
            raise RecordingError(f"{path} is a folder; name a recording in it")
    raise _unknown(path)


def _open(
    path: Path | None, kind: str, sample_type: SampleType | None, variable: str | None
) -> Recording:
    """The `sample_type` goes to the formats that cannot place their samples without it."""
    if variable:
        if kind != "mat":
            raise RecordingError(
                f"{path or 'standard input'} is not a .mat file, so it has no variables;"
                " leave out --variable"
            )
        return open_matlab(path, variable)
    if kind in RAW_FORMATS:
        stored = sample_type or RAW_FORMATS[kind]
        return open_raw(path, stored, RAW_FORMATS.get(named_format(path) or "") != stored)
    if kind in _STREAMS:
        return _STREAMS[kind](path)
    if path is None:
        raise RecordingError(f"{kind} cannot be read from standard input; name the file")
    if kind in ("sigmf", IQ_TAR):
        return (open_sigmf if kind == "sigmf" else open_iq_tar)(path, sample_type)
    return open_blue(path) if kind == "blue" else open_file_meta(path)


def _set_type(recording: Recording, given: str | None, sample_type: SampleType | None) -> None:
    # Text states no type, so a raw format can only be meant as its scale.
    if isinstance(recording, TextRecording):
        sample_type = sample_type or RAW_FORMATS.get(given or "")
    if sample_type:
        recording.retype(sample_type)
    else:
        _check_type(recording, given)


def _set_rate(recording: Recording, given: float | None, force: bool) -> None:
    stored = recording.rate
    if given is None or (stored and not force and same_rate(stored, given)):
        return
    if stored and not force:
        conflict = (
            f"the rate {given:.10g} Hz contradicts the {stored:.10g} Hz"
            f" that {recording.name} states"
        )
        if recording.rate_binds:
            raise RecordingError(f"{conflict}; leave out --rate, or insist with --force-rate")
        warn(f"{conflict}, and is used")
    recording.rate = checked_size(given, "the rate given")
    recording.tags = [
        Tag(tag.offset, tag.key, tag.value * given / stored if tag.value != stored else given)
        if stored and tag.key == "rx_rate"
        else tag
        for tag in recording.tags
    ]


def _claim_metadata(path: Path | None, recording: Recording) -> None:
    """A .sigmf-data file read as raw is still its metadata's, which must not be overwritten."""
    if path and path.suffix.lower() == DATA and len(recording.files) == 1:
        recording.files += (pair_file(path, META),)


def path_list(path: FilePath | Sequence[FilePath]) -> list[FilePath]:
    """One path or several, as a list."""
    return (
        list(path) if isinstance(path, Sequence) and not isinstance(path, str | bytes) else [path]
    )


def _locations(path: FilePath | Sequence[FilePath]) -> list[Path | None]:
    locations = [location_of(each) for each in path_list(path)]
    if not locations:
        raise RecordingError("the list of files is empty; name a file for each antenna")
    if len(locations) > 1 and None in locations:
        raise RecordingError("standard input cannot be one of several files; name each file")
    return locations


def _members(location: Path | None) -> Sequence[Path | None]:
    """The recordings that a path stands for."""
    if not (location and is_collection(location)):
        return [location]
    with explained("read", location):
        return collection_streams(location)


def _open_file(
    location: Path | None, given: str | None, sample_type: SampleType | None, variable: str | None
) -> Recording:
    with explained("read", location or "standard input"), ExitStack() as stack:
        if location and location.is_file() and named_format(location) not in CONTAINERS:
            location = describing_file(location) or location
        recording = _open(location, _input_format(location, given), sample_type, variable)
        stack.enter_context(recording)
        _set_type(recording, given, sample_type)
        if recording.length == 0:
            raise empty(recording.name)
        _claim_metadata(location, recording)
        stack.pop_all()
    return recording


def _settle_rate(parts: Sequence[Recording], given: float | None, force: bool) -> None:
    """Gives every part the rate, and the gaps that follow from it."""
    for part in parts:
        _set_rate(part, given, force)
        if given is None and part.rate and part.rate < LEAST_LIKELY:
            warn(
                f"{part.name} states {part.rate:g} samples per second;"
                " if that is wrong, give --force-rate"
            )
    rate = common_rate(parts)
    for part in parts:
        part.rate = part.rate or rate
        part.gaps = capture_gaps(part.metadata, part.rate)


def open_recording(
    path: FilePath | Sequence[FilePath],
    *,
    format: str | None = None,  # noqa: A002
    rate: float | str | None = None,
    need_rate: bool = True,
    force_rate: bool = False,
    sample_type: str | None = None,
    variable: str | None = None,
    swap_iq: bool = False,
    antenna: int | None = None,
) -> Recording:
    """Opens an IQ recording, or standard input for "-". Use it in a `with` block.

    `format` and `rate` supply what the file does not say, and with `force_rate` the rate takes
    the place of a stored one. `sample_type`, such as "ci8", takes the place of a stored type.
    `variable` names the array in a .mat file, and `swap_iq` exchanges I and Q. `path` may be a
    list, with a file for each antenna, and `antenna` takes one of several, counted from 0. Raises
    `RecordingError`, a `ValueError`, for what is ambiguous or is not IQ.
    """
    locations = _locations(path)
    given_rate = None if rate is None else parse_rate(rate)
    if force_rate and given_rate is None:
        raise RecordingError("force_rate needs a rate")
    given, given_type = given_format(format), _given_type(sample_type)
    antenna = None if antenna is None else _checks.integer("antenna", antenna)
    with ExitStack() as stack:
        parts = [
            stack.enter_context(_open_file(member, given, given_type, variable))
            for location in locations
            for member in _members(location)
        ]
        _settle_rate(parts, given_rate, force_rate)
        recording = FileSet(" + ".join(map(str, locations)), parts) if parts[1:] else parts[0]
        recording.files += tuple(each for each in locations if each and is_collection(each))
        recording.swap_iq = swap_iq
        if antenna is not None:
            recording.take_antenna(antenna)
        if isinstance(recording, FileSet):
            check_agreement(recording)
        if need_rate and recording.rate is None:
            raise RecordingError(
                f"{recording.name} does not state its sample rate; give it, as in --rate 20M"
            )
        stack.pop_all()
    return recording
