# SPDX-License-Identifier: GPL-3.0-or-later
"""What the package needs of GNU Radio, which the array interface does without."""

import sys
from importlib import import_module
from pathlib import Path

BLOCK_DEFINITIONS = Path(__file__).parent / "grc"


def require(user: str) -> None:
    """Raise an ImportError that says what ``user`` lacks, unless GNU Radio loads."""
    try:
        import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"{user} needs GNU Radio 3.10, which {sys.executable} cannot import ({error}). "
            "Install it (on Debian: apt install gnuradio), and use its Python, or a virtual "
            "environment made from that with --system-site-packages.",
            name="gnuradio.gr",
        ) from error
