# SPDX-License-Identifier: GPL-3.0-or-later
"""Locking, copying and pickling, for the classes that keep their state in the core."""

import copy
import threading
from collections.abc import Callable
from typing import Any

from .. import __version__
from .._native import core


class CoreOwner:
    """A copy shares nothing with the original, and goes on exactly as that would."""

    _core: core.Saved

    def _make_core(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Both must be fit to pickle."""
        self._recipe = make, *arguments
        self._core = make(*arguments)
        # The core runs without the GIL.
        self._lock = threading.RLock()

    def __getstate__(self) -> tuple[str, bytes, dict[str, Any]]:
        with self._lock:
            own = {key: value for key, value in vars(self).items() if key not in ("_core", "_lock")}
            return __version__, self._core.save(), copy.deepcopy(own)

    def __setstate__(self, state: tuple[str, bytes, dict[str, Any]]) -> None:
        version, saved, own = state
        advice = "a pickle opens only in the build that made it; to keep radars, save a profile"
        if version != __version__:
            raise ValueError(f"this was pickled by gr-coexist {version}; {advice}")
        vars(self).update(own)
        self._make_core(*self._recipe)
        try:
            self._core.load(saved)
        except ValueError as error:
            raise ValueError(f"{error}; {advice}") from None
