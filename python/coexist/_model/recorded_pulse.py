# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar that sends a recorded pulse."""

import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .radar_waveform import RadarWaveform, burst, checked_intervals
from .shapes import Sampled

# More than this is a whole recording, not one pulse.
MAX_RECORDED_LEN = 1 << 20
_RAW_SUFFIXES = (".cf32", ".fc32", ".c64", ".cfile", ".raw", ".bin", ".dat", ".iq", "")


def recorded_waveform(
    pulse: str | os.PathLike[str] | ArrayLike,
    pulse_rate: float,
    pri: ArrayLike,
    *,
    key: str | None = None,
    pulses: int | None = None,
    burst_gap: float | None = None,
) -> RadarWaveform:
    """A train of one recorded pulse, scaled so that its largest sample is 1.

    Args:
        pulse: Its samples, or a file of them: ``.npy``, ``.npz`` or raw ``complex64``.
        pulse_rate: The samples per second at which it was recorded.
        pri: Seconds between pulses, or a cycle of staggered intervals.
        key: The array of a ``.npz`` file; None takes its only complex one.
        pulses: In a burst, for each interval of a stagger; None for an endless train.
        burst_gap: Seconds of silence after a burst; None for as long as the burst.
    """
    rate, stagger = _checks.positive("pulse_rate", pulse_rate), checked_intervals(pri)
    name = "pulse"
    if isinstance(pulse, str | os.PathLike):
        name, pulse = f"the pulse in {os.fspath(pulse)}", _read(Path(pulse), key)
    array = _checks.numbers(name, pulse)
    if array.size > MAX_RECORDED_LEN:
        raise ValueError(f"{name} must hold at most {MAX_RECORDED_LEN} samples: cut out one pulse")
    samples = _checks.vector(name, np.atleast_1d(array.squeeze()))
    if not samples.any():
        raise ValueError(f"{name} must have a value that is not zero")
    shape = Sampled(samples / abs(samples).max(), rate)
    intervals = burst(stagger, pulses, burst_gap)
    given = {"width": shape.duration, "pri": stagger, "pulses": pulses, "burst_gap": burst_gap}
    values: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    count = len(intervals)
    return RadarWaveform("recorded", values, intervals, np.zeros(count), (shape,) * count)


def _is_complex(archive: Any, name: str) -> bool:
    try:
        return bool(np.iscomplexobj(archive[name]))
    except ValueError:
        # Pickled objects, such as a header beside the pulse, are never loaded.
        return False


def _read(path: Path, key: str | None) -> NDArray[Any]:
    suffix = path.suffix.lower()
    if key is not None and suffix != ".npz":
        raise ValueError(f"the pulse's key must be None unless the file is a .npz, not {key!r}")
    if suffix in _RAW_SUFFIXES:
        if (size := path.stat().st_size) % 8:
            raise ValueError(f"{path} is not raw complex64: {size} bytes are no multiple of 8")
        return np.fromfile(path, "<c8", MAX_RECORDED_LEN + 1)
    if suffix not in (".npy", ".npz"):
        raw = ", ".join(filter(None, _RAW_SUFFIXES))
        raise ValueError(f"{path} must end in .npy or .npz, or for raw complex64 in {raw}")
    try:
        loaded = np.load(path, mmap_mode="r")
        if isinstance(loaded, np.ndarray):
            return loaded
        with loaded:
            names = loaded.files
            wanted = [key] if key in names else []
            if key is None:
                wanted = [name for name in names if _is_complex(loaded, name)] or names
            if len(wanted) == 1:
                return np.asarray(loaded[wanted[0]])
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is not a NumPy file of numbers: {error}") from error
    raise ValueError(f"the pulse's key must be one of {names} in {path}, not {key!r}")
