# SPDX-License-Identifier: GPL-3.0-or-later
"""Ways to take the radar out of a symbol, one file each, by the name that `cancel` knows."""

from . import altmin, blanking, convex, dd_blanking, none, paper
from .interface import Method

METHODS: dict[str, Method] = {
    "altmin": altmin.solve,
    "blanking": blanking.solve,
    "convex": convex.solve_convex,
    "on-grid": convex.solve_on_grid,
    "dd-blanking": dd_blanking.solve,
    "none": none.solve,
    "paper": paper.solve,
    "paper-stage1": paper.solve_stage1,
}

# The frozen dataclass of each method that has settings.
SETTINGS: dict[str, type] = {
    "convex": convex.ConvexSettings,
    "on-grid": convex.OnGridSettings,
    "paper": paper.PaperSettings,
    "paper-stage1": paper.PaperSettings,
}
