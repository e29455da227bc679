# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled core, or an error that says how to get it."""

try:
    from . import _core as core
except ImportError as error:
    raise ImportError(
        f"gr-coexist's compiled core did not load ({error}). Run the program through "
        "scripts/env, which builds it, or install the module as its README describes."
    ) from error

__all__ = ["core"]
