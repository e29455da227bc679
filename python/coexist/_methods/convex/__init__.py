# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's convex relaxations: the atomic norm (Section III) and its on-grid baseline (V-A)."""

from .methods import solve_convex, solve_on_grid
from .settings import ConvexSettings, OnGridSettings

__all__ = ["ConvexSettings", "OnGridSettings", "solve_convex", "solve_on_grid"]
