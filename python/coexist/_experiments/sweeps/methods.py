# SPDX-License-Identifier: GPL-3.0-or-later
"""A method as a grid names it, and what it is shown of a scene."""

import copy
import functools
import inspect
import random
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._methods.cancel import cancel
from ..._model.arrays import ComplexArray
from ..._model.pulse import subpulse_spectrum
from ..._tracking.tracker import Tracker
from .functions import UserFunction
from .scenes import Parameters

TRACKER = "tracker"
# What a user's function is told, if it has arguments of these names.
OFFERED = ("code_len", "subpulse", "noise_var")
# Built-in methods whose algorithm has changed since the first release, which no setting shows.
REVISIONS = {TRACKER: "revision 2"}
# Settings added since then, at the values that do what it did. At these they are not saved, so
# that its sweeps still resume wherever they describe the same method.
_ALTERNATING = {"floor_tolerance": 0.0, "decide_from": "errors", "passes": 1}
_IMPLIED = {"paper": _ALTERNATING, "paper-stage1": _ALTERNATING}

# The global generators belong to one trial at a time, on a Dask worker with several threads too.
_global_generators = threading.Lock()


@dataclass(frozen=True)
class Method:
    """One entry of a grid's methods. `settings` is complete, and as JSON would give it back."""

    label: str
    name: str
    settings: Mapping[str, Any]
    code_len: int | None
    known_noise: bool
    function: UserFunction | None

    def identity(self) -> dict[str, Any]:
        """All that decides this method's results."""
        implied = {} if self.function else _IMPLIED.get(self.name, {})
        settings = self.settings.items()
        return {
            "method": self.name,
            "settings": dict(each for each in settings if each not in implied.items()),
            "code_len": self.code_len,
            "known_noise": self.known_noise,
            "code": self.function.digest if self.function else REVISIONS.get(self.name),
        }

    def receiver(self, scene: Parameters) -> Callable[[ComplexArray, ComplexArray], Any]:
        """The method as a function of the received carriers and the channel."""
        fft_len = scene["fft_len"]
        told: dict[str, Any] = {
            "code_len": self.code_len or scene["code_len"],
            "subpulse": subpulse_spectrum(scene.get("subpulse", "flat"), fft_len),
            "noise_var": 10 ** (-scene["snr_db"] / 10) if self.known_noise else None,
        }
        if self.function:
            function = self.function.load()
            keywords = {name: told[name] for name in wanted(function)} | dict(self.settings)
            return lambda received, channel: _seeded(function, received, channel, keywords)
        if self.name == TRACKER:
            return Tracker(fft_len, fft_len // 4, **told).process
        if self.settings:
            told["settings"] = dict(self.settings)
        return functools.partial(cancel, method=self.name, workers=1, **told)


def wanted(function: Callable[..., Any]) -> list[str]:
    """Which of `OFFERED` the function takes."""
    parameters = inspect.signature(function).parameters
    takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return [name for name in OFFERED if takes_all or name in parameters]


def _seeded(
    function: Callable[..., Any],
    received: ComplexArray,
    channel: ComplexArray,
    keywords: Mapping[str, Any],
) -> Any:
    """Call it with the global generators seeded by its input, which tells it nothing new."""
    # The signs survive the rounding in which machines differ.
    signs = np.packbits(received.real > 0).tobytes()
    with _global_generators:
        random.seed(signs)
        np.random.seed(random.getrandbits(32))  # noqa: NPY002
        return function(received, channel, **copy.deepcopy(keywords))
