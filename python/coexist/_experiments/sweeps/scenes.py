# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenes that a grid can name, and each trial's draw of one."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ... import _checks
from ..._model.imperfections import MAX_LEVEL_DB, MAX_SCATTERERS
from ..._model.kernels import KERNELS
from ..._model.pulse import SUBPULSES
from ..._model.scenes import Scene, cold_scene, scatter_scene, stream_scene

# A scene's kind and every one of its parameters.
Parameters: TypeAlias = Mapping[str, Any]

# A stream is drawn whole, so this bounds a worker's memory to about a gigabyte.
MAX_STREAM_CARRIERS = 2**23

_SHARED = {"snr_db": 15.0, "isr_db": 5.0, "fft_len": 256, "code_len": 10}
DEFAULTS: dict[str, dict[str, Any]] = {
    "cold": {**_SHARED, "echoes": 2, "subpulse": "paper-rect"},
    "stream": {**_SHARED, "symbols": 600, "pri": 256.0, "doppler": 0.0, "kernel": "source"},
    "scatter": {
        **_SHARED,
        "symbols": 600,
        "pri": 411.37,
        "scatterers": 20,
        "spread": 200.0,
        "correlation": 0.99,
    },
}


def _level(name: str, value: Any) -> float:
    # Adding zero turns -0.0 into 0.0, so that the two are one scene.
    return _checks.number(name, value, -MAX_LEVEL_DB, MAX_LEVEL_DB) + 0.0


CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "snr_db": _level,
    "isr_db": lambda name, value: None if value is None else _level(name, value),
    "fft_len": lambda name, value: _checks.integer(
        name, value, _checks.MIN_FFT_LEN, _checks.MAX_FFT_LEN
    ),
    "code_len": lambda name, value: _checks.integer(name, value, 1, _checks.MAX_CODE_LEN),
    "echoes": lambda name, value: _checks.integer(name, value, 1, 256),
    "subpulse": lambda name, value: _checks.choice(name, value, SUBPULSES),
    "symbols": lambda name, value: _checks.integer(name, value, 1),
    "pri": lambda name, value: _checks.number(name, value, 1, 1e9),
    "doppler": lambda name, value: _checks.number(name, value, 0, 0.5) + 0.0,
    "scatterers": lambda name, value: _checks.integer(name, value, 1, MAX_SCATTERERS),
    "spread": lambda name, value: _checks.number(name, value, 0, 1e6) + 0.0,
    "correlation": lambda name, value: _checks.number(name, value, 0, 1) + 0.0,
    "kernel": lambda name, value: _checks.choice(name, value, ("source", *KERNELS)),
}


def draw(scene: Parameters, seed: int, trial: int) -> Scene:
    """The draw of one trial. Scenes share their random numbers, which keeps curves smooth."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial,)))
    parameters = {name: value for name, value in scene.items() if name != "kind"}
    if scene["kind"] == "cold":
        return cold_scene(rng, 1, **parameters)
    if scene["kind"] == "scatter":
        return scatter_scene(rng, **parameters)
    return stream_scene(rng, **parameters)


def describe(scene: Parameters) -> str:
    """The scene in a few words, for a message."""
    values = ", ".join(f"{name}={value}" for name, value in scene.items() if name != "kind")
    return f"the {scene['kind']} scene with {values}"
