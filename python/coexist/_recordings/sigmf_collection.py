# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the recordings that a SigMF collection lists."""

import os
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from .errors import RecordingError
from .sigmf_meta import COLLECTION, invalid, load_json
from .sigmf_reader import META, pair_file


def is_collection(path: Path) -> bool:
    return path.suffix.lower() == COLLECTION


def _stream_name(path: Path, stream: Any) -> str:
    match stream:
        # The specification's text has objects, and its schema has pairs of name and hash.
        case {"name": str(name)} | [str(name), *_]:
            return name
    raise invalid(str(path), "an entry in core:streams has no name")


def _stream_file(path: Path, name: str) -> Path:
    """The metadata of that name. Nothing outside the collection's folder is looked at."""
    folder = Path(os.path.abspath(path.parent))  # noqa: PTH100
    # The sigmf package keeps the folders that it was given, and an archive has one for each stream.
    base = PureWindowsPath(name).name
    for place in name.replace("\\", "/"), base, f"{base}/{base}":
        with suppress(OSError, ValueError):
            inside = Path(os.path.normpath(folder / place)).relative_to(folder)
            if inside.name and (meta := pair_file(path.parent / inside, META)).is_file():
                return meta
    raise RecordingError(
        f"{path} lists the recording {name!r:.80}, which is missing; put its files in that folder"
    )


def collection_streams(path: Path) -> list[Path]:
    """The metadata file of each stream, in order."""
    with path.open("rb") as stream:
        document = load_json(str(path), stream)
    match document:
        case {"collection": {"core:streams": [_, *_] as streams}}:
            files = [_stream_file(path, _stream_name(path, each)) for each in streams]
        case _:
            raise invalid(
                str(path), "it is a SigMF collection by name, but has no core:streams list"
            )
    if len(set(files)) < len(files):
        raise invalid(str(path), "core:streams lists a recording twice")
    return files
