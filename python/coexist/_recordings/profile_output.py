# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a command or a block saves its radar profile, once its work is done."""

import os
from collections.abc import Callable
from pathlib import Path

from .._staging import StagedFile
from .._tracking.profile import RadarProfile
from .errors import RecordingError, explained, warn


def profile_saver(
    path: str | os.PathLike[str], complain: Callable[[str], None] = warn
) -> Callable[[RadarProfile], None]:
    """Refuses a bad path now, rather than when all has been learnt."""
    target = Path(path)
    with explained("write", target):
        if target.is_dir():
            raise RecordingError(f"cannot write the profile {target}: it is a folder; name a file")
        # Opening a pipe would wait for its reader.
        if target.is_file() or not target.exists():
            StagedFile(target).discard()

    def save(profile: RadarProfile) -> None:
        if not profile and target.is_file() and target.stat().st_size:
            complain(f"no radar's pulse was learnt, so {target} is left as it was")
            return
        with explained("write", target):
            profile.save(target)
        if not profile:
            complain(f"no radar's pulse was learnt, so the profile {target} holds none")

    return save
