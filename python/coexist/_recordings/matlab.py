# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files up to version 7, through SciPy, which reads them whole."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import Recording, StoredRecording, empty, open_input
from .errors import RecordingError, warn
from .samples import SAMPLE_TYPES

# In lower case. The last of each is Keysight's.
_SAMPLES = ("iq", "y")
_RATES = ("fs", "samp_rate", "sample_rate", "samplerate")
_FREQUENCIES = ("fc", "center_freq", "center_frequency", "inputcenter")


def _load(name: str, path: Path | None) -> dict[str, Any]:
    # Slow to import.
    from scipy.io import loadmat

    with open_input(path) as stream:
        if not stream.peek(1):  # type: ignore[attr-defined]
            raise empty(name)
        try:
            found = loadmat(stream if stream.seekable() else io.BytesIO(stream.read()))
        except NotImplementedError:
            raise RecordingError(f"{name} is of version 7.3; save it with -v7") from None
        # SciPy raises whatever its parser meets in a damaged file.
        except Exception as error:
            raise RecordingError(
                f"{name} is not a readable .mat file ({error!s:.80}); save it again with -v7"
            ) from error
    return {key: value for key, value in found.items() if isinstance(value, np.ndarray)}


def _samples(name: str, variables: dict[str, Any]) -> NDArray[Any]:
    arrays = {k: v for k, v in variables.items() if v.size > 1 and v.dtype.kind in "iufc"}
    vectors = [k for k, v in arrays.items() if v.dtype.kind == "c" and v.size == max(v.shape)]
    chosen = [key for key in vectors if key.lower() in _SAMPLES or len(vectors) == 1]
    if len(chosen) != 1:
        held = ", ".join(f"{key} ({'x'.join(map(str, v.shape))})" for key, v in arrays.items())
        raise RecordingError(
            f"{name} holds {held or 'no array':.200}, not one channel of IQ;"
            " save one complex vector as iq, and its rate as fs"
        )
    samples = arrays.pop(chosen[0]).ravel()
    if others := [k for k, v in arrays.items() if v.dtype.kind == "c" or v.size >= samples.size]:
        warn(f"{name}: {chosen[0]} is read, and not {', '.join(others):.200}")
    return samples


def _scalar(variables: dict[str, Any], names: tuple[str, ...]) -> float | None:
    for key, value in variables.items():
        if key.lower() in names and value.size == 1 and value.dtype.kind in "iuf":
            return float(value.item()) if 0 < value.item() < math.inf else None
    return None


def open_matlab(path: Path | None) -> Recording:
    name = str(path or "standard input")
    variables = _load(name, path)
    samples, step = _samples(name, variables), _scalar(variables, ("xdelta",))
    recording = StoredRecording(
        name,
        io.BytesIO(samples.astype(f"<c{samples.itemsize}", copy=False).tobytes()),
        SAMPLE_TYPES[f"cf{4 * samples.itemsize}_le"],
        [(0, len(samples))],
        rate=_scalar(variables, _RATES) or (step and 1 / step),
        files=[path] if path else [],
    )
    recording.describe_start(frequency=_scalar(variables, _FREQUENCIES))
    return recording
