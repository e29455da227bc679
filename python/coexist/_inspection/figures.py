# SPDX-License-Identifier: GPL-3.0-or-later
"""Saves figures. Importing it loads Matplotlib."""

import io
import os
from collections.abc import Iterable
from pathlib import Path

from .._recordings.staging import staged

try:
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError(f"plotting needs Matplotlib ({error}); install it") from error

SUFFIXES = (".png", ".pdf", ".svg")


def check_destination(path: Path, others: Iterable[str | Path]) -> None:
    """Refuse a picture that could not be saved, before the work is done."""
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"cannot plot to {path}: end its name with {', '.join(SUFFIXES)}")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot plot to {path}: name a file in a folder that you can write to")
    if path.resolve() in {Path(other).resolve() for other in others}:
        raise ValueError(f"cannot plot to {path}: it is a recording; choose another name")


def save_figure(figure: Figure, path: Path) -> None:
    """The file appears only when it is whole."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format=path.suffix[1:].lower())
    with staged(path) as stream:
        stream.write(drawn.getvalue())
