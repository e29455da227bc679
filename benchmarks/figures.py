# SPDX-License-Identifier: GPL-3.0-or-later
"""A benchmark's stored figures, and how much worse a new figure may be."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Tolerance:
    """A figure may be worse than the stored one by a factor, and then by an amount.

    A `noisy` figure differs between runs, so it may also cross its target within the tolerance.
    """

    factor: float = 1.0
    amount: float = 0.0
    noisy: bool = False

    def worst(self, stored: float, less_is_better: bool) -> float:
        if less_is_better:
            return stored * self.factor + self.amount
        return stored / self.factor - self.amount


# Scenes are seeded, so all but the last two allow only for another processor's rounding.
EXACT = Tolerance()
DECIBELS = Tolerance(amount=1)
ERRORS = Tolerance(factor=1.03)
SHARE = Tolerance(amount=0.02)
PACKETS = Tolerance(amount=2)
# For the ratio of two speeds in one run. On a shared machine each varies by a fifth.
SPEED = Tolerance(factor=1.5, noisy=True)
MEMORY = Tolerance(factor=1.05, noisy=True)


def rounded(value: float) -> float:
    """As it is stored."""
    return float(f"{value:.6g}")


class StoredFigures:
    """The figures in a file, and whether they were measured with these options."""

    def __init__(self, path: Path, options: dict[str, Any]) -> None:
        # Through JSON, which turns tuples into lists.
        self.path, self._options = path, json.loads(json.dumps(options))
        stored = json.loads(path.read_text()) if path.is_file() else {}
        self.values: dict[str, float] = stored.get("figures", {})
        self.comparable = stored.get("options", self._options) == self._options

    def write(self, figures: dict[str, float], keep_others: bool) -> None:
        values = (self.values if keep_others else {}) | figures
        values = {name: value for name, value in values.items() if not math.isnan(value)}
        self.path.parent.mkdir(exist_ok=True)
        content = {"options": self._options, "figures": values}
        self.path.write_text(json.dumps(content, indent=1) + "\n")
