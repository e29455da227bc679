# SPDX-License-Identifier: GPL-3.0-or-later
"""Ways to take the radar out of a symbol, one file each, by the name that `cancel` knows."""

from . import altmin, blanking, dd_blanking, none
from .interface import Method

METHODS: dict[str, Method] = {
    "altmin": altmin.solve,
    "blanking": blanking.solve,
    "dd-blanking": dd_blanking.solve,
    "none": none.solve,
}

# The frozen dataclass of each method that has settings.
SETTINGS: dict[str, type] = {}
