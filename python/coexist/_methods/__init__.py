# SPDX-License-Identifier: GPL-3.0-or-later
"""Ways to take the radar out of a symbol, one file each, by the name that `cancel` knows."""

from . import altmin, blanking, convex, dd_blanking, none
from .interface import Method

METHODS: dict[str, Method] = {
    "altmin": altmin.solve,
    "blanking": blanking.solve,
    "convex": convex.solve_convex,
    "on-grid": convex.solve_on_grid,
    "dd-blanking": dd_blanking.solve,
    "none": none.solve,
}

# The frozen dataclass of each method that has settings.
SETTINGS: dict[str, type] = {
    "convex": convex.ConvexSettings,
    "on-grid": convex.OnGridSettings,
}
