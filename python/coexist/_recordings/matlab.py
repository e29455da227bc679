# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files up to version 7, which are read whole."""

import io
import struct
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np

from .base import Recording, empty, open_input
from .errors import RecordingError, warn
from .mat5 import HEADER_SIZE, Variable, read_variables
from .matrix import layout_of, long_axes, stored_matrix
from .rates import hertz, rate_of_step
from .samples import SAMPLE_TYPES

# In lower case. The last of each is Keysight's.
_SAMPLES = ("iq", "y")
_RATES = ("fs", "samp_rate", "sample_rate", "samplerate")
_FREQUENCIES = ("fc", "center_freq", "center_frequency", "inputcenter")
# By the version and the byte-order mark that end the header.
_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_HDF5 = (b"\0\2IM", b"\2\0MI")


def _version_4(data: bytes) -> dict[str, Variable]:
    # Slow to import. Its reader of this version is plain Python, and so cannot crash.
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = loadmat(io.BytesIO(data))
    # SciPy raises whatever its parser meets in a damaged file.
    except Exception as error:
        raise ValueError(error) from error
    kinds = {"c": "complex", "U": "text"}
    return {
        key: Variable(kinds.get(value.dtype.kind, "real"), value.shape, partial(value.ravel, "F"))
        for key, value in found.items()
        if isinstance(value, np.ndarray)
    }


def _variables(name: str, data: bytes) -> dict[str, Variable]:
    if 0 in data[:4]:
        return _version_4(data)
    if (version := data[HEADER_SIZE - 4 : HEADER_SIZE]) in _HDF5:
        raise RecordingError(f"{name} is of version 7.3; save it with -v7")
    if version not in _ORDERS:
        raise ValueError("it has no header")
    return read_variables(data, _ORDERS[version])


def _listed(variables: dict[str, Variable]) -> str:
    def described(each: Variable) -> str:
        kind = "" if each.kind == "complex" else f" {each.kind}"
        return "x".join(map(str, each.shape)) + kind

    text = ", ".join(f"{key} ({described(each)})" for key, each in variables.items())
    return f"{text:.500}" or "no array"


def _usual(arrays: dict[str, Variable]) -> str | None:
    """The only one, or the only one with a usual name."""
    found = [key for key in arrays if key.lower() in _SAMPLES or len(arrays) == 1]
    return found[0] if len(found) == 1 else None


def _choose(name: str, variables: dict[str, Variable], wanted: str | None) -> str:
    arrays = {
        key: each
        for key, each in variables.items()
        if each.kind == "complex" and each.size > 1 and len(long_axes(each.shape)) <= 2
    }
    if not arrays:
        raise RecordingError(
            f"{name} holds {_listed(variables)}, not IQ; save a complex vector as iq,"
            " or a matrix with a column for each antenna, and the rate as fs"
        )
    if wanted in arrays:
        return wanted
    if wanted is not None:
        raise RecordingError(
            f"{name} has no complex vector or matrix named {wanted!r:.80};"
            f" give --variable one of {_listed(arrays)}"
        )
    # A matrix beside a vector is as likely to be a grid of symbols as to be antennas.
    vectors = {key: each for key, each in arrays.items() if each.size == max(each.shape)}
    if (chosen := _usual(vectors) or _usual(arrays)) is None:
        raise RecordingError(f"{name} holds {_listed(arrays)}; choose one with --variable NAME")
    if others := [
        key
        for key, each in variables.items()
        if key != chosen
        and each.size > 1
        and (each.kind == "complex" or (each.kind == "real" and each.size >= arrays[chosen].size))
    ]:
        remedy = "; --variable chooses another" if len(arrays) > 1 else ""
        warn(f"{name}: {chosen} is read, and not {', '.join(others):.200}{remedy}")
    return chosen


def _scalar(variables: dict[str, Variable], names: tuple[str, ...]) -> float | None:
    for key, each in variables.items():
        if key.lower() in names and each.size == 1 and each.kind == "real":
            return hertz(each.load().item())
    return None


def open_matlab(path: Path | None, variable: str | None = None) -> Recording:
    name = str(path or "standard input")
    with open_input(path) as stream:
        if not (data := stream.read()):
            raise empty(name)
    try:
        variables = _variables(name, data)
        key = _choose(name, variables, variable)
        layout = layout_of(f"{key} in {name}", variables[key].shape, column_major=True)
        samples = variables[key].load()
        rate = _scalar(variables, _RATES) or rate_of_step(_scalar(variables, ("xdelta",)))
        frequency = _scalar(variables, _FREQUENCIES)
    except RecordingError:
        raise
    except (ValueError, OverflowError, struct.error, zlib.error) as error:
        raise RecordingError(
            f"{name} is not a readable .mat file, or is damaged ({error!s:.80});"
            " copy it again, or save it again with -v7"
        ) from error
    recording = stored_matrix(
        name,
        io.BytesIO(samples.astype(f"<c{samples.itemsize}", copy=False).tobytes()),
        SAMPLE_TYPES[f"cf{4 * samples.itemsize}_le"],
        layout,
        rate=rate,
        files=[path] if path else [],
    )
    recording.describe_start(frequency=frequency)
    return recording
