# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the blocks to GNU Radio Companion and grcc, for this user."""

import argparse
import shutil
from pathlib import Path

from .. import _gnuradio

_OURS = "coexist*.yml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--remove", action="store_true", help="undo an earlier install-blocks")


def _companion_folders() -> tuple[Path, list[Path]]:
    """Return the user's folder of blocks, and the other folders, each of which overrides it."""
    _gnuradio.require("Companion")
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    config = Config(version=gr.version(), prefs=gr.prefs())
    own = Path(config.hier_block_lib_dir)
    return own, [path for path in map(Path, config.block_paths) if path != own]


def _install(folder: Path) -> set[str]:
    definitions = list(_gnuradio.BLOCK_DEFINITIONS.glob(_OURS))
    if not definitions:
        raise FileNotFoundError(f"no blocks in {_gnuradio.BLOCK_DEFINITIONS}; reinstall gr-coexist")
    folder.mkdir(parents=True, exist_ok=True)
    # Copies, since links would dangle after an uninstall, and Companion reports each as an error.
    for definition in definitions:
        shutil.copyfile(definition, folder / definition.name)
    return {definition.name for definition in definitions}


def run(args: argparse.Namespace) -> None:
    """Make the user's copy of the definitions match this version, or remove it."""
    own, others = _companion_folders()
    folder = own / "gr-coexist"
    wanted = set() if args.remove else _install(folder)
    stale = [path for path in folder.glob(_OURS) if path.name not in wanted]
    for path in stale:
        path.unlink()
    if args.remove:
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
        print(f"Removed {len(stale)} block definitions from {folder}")
        return
    print(f"Installed {len(wanted)} block definitions in {folder}")
    for other in others:
        if any(other.rglob(_OURS)):
            print(f"Note: Companion prefers the Coexist blocks in {other}")
