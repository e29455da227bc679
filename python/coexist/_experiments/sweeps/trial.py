# SPDX-License-Identifier: GPL-3.0-or-later
"""One trial: one method on one draw of one scene."""

import time
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._model.scenes import ColdScene
from . import metrics
from .methods import Method
from .scenes import Parameters, draw


@dataclass(frozen=True)
class SweepTrial:
    """What one method made of one draw.

    The fields from `true_delays` on are empty or None on a stream and without a radar, and
    those from `delays` on also where the method gave no such estimate.

    Attributes:
        scene: The scene's ``kind`` and all its parameters.
        method: The method's label.
        trial: Which draw, counted from 0.
        carriers: The QPSK points sent.
        errors: Those decided wrongly.
        radar_free_errors: The errors of plain slicing on the same draw without its radar.
        seconds: The time that the method took.
        true_delays: The echoes' delays in samples.
        delays: The estimated ones, in the method's order, moved by the shift that aligns the code.
        gains: Their magnitudes.
        delay_errors: For each true delay, the circular distance to the nearest of `delays`.
        code_error: The squared distance of the unit-norm codes at the best shift and phase.
        code_magnitude_error: The same of their taps' magnitudes, which is the paper's measure.
    """

    scene: Parameters
    method: str
    trial: int
    carriers: int
    errors: int
    radar_free_errors: int
    seconds: float
    true_delays: tuple[float, ...] = ()
    delays: tuple[float, ...] = ()
    gains: tuple[float, ...] = ()
    delay_errors: tuple[float, ...] = ()
    code_error: float | None = None
    code_magnitude_error: float | None = None


@dataclass(frozen=True)
class Task:
    """All that a worker needs for a trial."""

    scene: Parameters
    method: Method
    seed: int
    trial: int
    version: str


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result."""

    task: Task
    reason: str


def release() -> str:
    """The version of this package."""
    from ... import __version__

    return __version__


def attempt(task: Task) -> SweepTrial | Failure:
    """Run a task, and catch whatever its method raises."""
    if task.version != release():
        return Failure(task, f"the worker has gr-coexist {release()}, not {task.version}")
    try:
        return _run(task)
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = "" if frame.filename == __file__ else f" ({frame.filename}, line {frame.lineno})"
        return Failure(task, f"{type(error).__name__}: {error}{place}")


def _run(task: Task) -> SweepTrial:
    scene = draw(task.scene, task.seed, task.trial)
    # Copies: a view would lead back to the scene, and a method may write to its input.
    received, channel = scene.received, scene.channel.copy()
    if isinstance(scene, ColdScene):
        received, channel = received[0], channel[0]
    receiver = task.method.receiver(task.scene)
    start = time.perf_counter()
    result = receiver(received, channel)
    seconds = time.perf_counter() - start

    symbols = _output("symbols", getattr(result, "symbols", result))
    if symbols.shape != received.shape:
        raise ValueError(f"it returned symbols of shape {symbols.shape}, not {received.shape}")
    if symbols.dtype.kind != "c":
        raise TypeError(f"it returned symbols of type {symbols.dtype}, not complex points")
    errors = scene.errors(symbols), scene.radar_free_errors()
    radar = {}
    if isinstance(scene, ColdScene) and task.scene["isr_db"] is not None:
        radar = _radar(result, scene)
    name = task.scene, task.method.label, task.trial
    return SweepTrial(*name, symbols.size, *errors, seconds, **radar)


def _output(name: str, value: Any) -> Any:
    array = _checks.numbers(f"the {name} returned", value)
    if not np.isfinite(array).all():
        raise ValueError(f"it returned NaN or infinity in its {name}")
    return array


def _radar(result: Any, scene: ColdScene) -> dict[str, Any]:
    parts = {name: getattr(result, name, None) for name in ("code", "delays", "gains")}
    code, delays, gains = (
        _output(name, () if part is None else part).ravel() for name, part in parts.items()
    )
    fft_len = scene.sent.shape[-1]
    fields: dict[str, Any] = {"true_delays": tuple(scene.delays[0].tolist())}
    shift = 0
    if code.any():
        shift, *errors = metrics.align(code, scene.code[0])
        fields["code_error"], fields["code_magnitude_error"] = errors
    if delays.size:
        delays = (delays.astype(float) + shift) % fft_len
        misses = metrics.delay_errors(delays, scene.delays[0], fft_len)
        fields["delays"], fields["gains"] = tuple(delays.tolist()), tuple(abs(gains).tolist())
        fields["delay_errors"] = tuple(misses.tolist())
    return fields
