# SPDX-License-Identifier: GPL-3.0-or-later
"""Random settings that remember what was drawn."""

import copy
import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T")


class Choices:
    """Draws settings by name.

    Attributes:
        settings: The generator behind them, for those too many to note, such as a path's gains.
        rng: For the traffic. It is apart, so that the length of a recording changes no setting.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self.settings, self.rng = map(np.random.default_rng, rng.integers(2**63, size=2))
        self._subject = "link"
        self._drawn: dict[str, list[str]] = {}

    def about(self, subject: str) -> "Choices":
        """The same draws, noted on a line of their own."""
        other = copy.copy(self)
        other._subject = subject
        return other

    def note(self, name: str, value: T) -> T:
        text = f"{value:.4g}" if isinstance(value, float) else value
        self._drawn.setdefault(self._subject, []).append(f"{name}={text}")
        return value

    def uniform(self, name: str, low: float, high: float) -> float:
        return self.note(name, self.settings.uniform(low, high))

    def log_uniform(self, name: str, low: float, high: float) -> float:
        return self.note(name, math.exp(self.settings.uniform(math.log(low), math.log(high))))

    def integer(self, name: str, low: int, high: int) -> int:
        """Both ends are included."""
        return self.note(name, int(self.settings.integers(low, high + 1)))

    def pick(self, name: str, values: Sequence[T]) -> T:
        return self.note(name, values[self.settings.integers(len(values))])

    def chance(self, probability: float) -> bool:
        """Not noted, since the settings that follow from it are."""
        return bool(self.settings.random() < probability)

    def __str__(self) -> str:
        return "\n".join(f"{subject}: {' '.join(notes)}" for subject, notes in self._drawn.items())
