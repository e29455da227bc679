# SPDX-License-Identifier: GPL-3.0-or-later
"""The options for passes and radar profiles."""

import argparse
from collections.abc import Callable
from pathlib import Path

from .._offline.learning import Learning, passes_over
from .._recordings import Recording, protect_input
from .._recordings.errors import explained
from .._recordings.profile_output import profile_saver
from .._recordings.sigmf_writer import sigmf_files
from .._tracking.profile import RadarProfile, load_profile
from .terminal import Progress


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare them."""
    add = parser.add_argument
    text = "with 2, learn first and then start again (default: 2 for a file, 1 for a pipe)"
    add("--passes", type=int, choices=(1, 2), help=text)
    add("--profile", type=Path, metavar="FILE", help="cancel these radars from their first pulse")
    add("--save-profile", type=Path, metavar="FILE", help="write those, and all that was learnt")


def _same(one: Path, other: Path) -> bool:
    pair = sigmf_files(other) if other.suffix.lower().startswith(".sigmf") else []
    return one.resolve() in [file.resolve() for file in (other, *pair)]


def prepare(
    args: argparse.Namespace, recording: Recording, progress: Progress, *outputs: str | Path | None
) -> tuple[Learning, Callable[[RadarProfile], None]]:
    """The settings, and a function to save the profile with. `outputs` are the command's others."""
    for option, path in ("--profile", args.profile), ("--save-profile", args.save_profile):
        if path and any(_same(path, Path(each)) for each in outputs if each):
            raise ValueError(
                f"{option} and an output both name {path}; choose another name for one"
            )
    profile = None
    if args.profile:
        with explained("read", args.profile):
            profile = load_profile(args.profile)
    learning = Learning(passes_over(recording.rereadable(), args.passes), profile)
    progress.total, progress.passes = recording.length, learning.passes
    if not args.save_profile:
        return learning, lambda _: None
    if args.save_profile == Path("-"):
        raise ValueError("--save-profile takes a file's name, not -")
    protect_input([args.save_profile], recording, overwrite=True)
    return learning, profile_saver(args.save_profile)
