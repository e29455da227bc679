# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar profile of a block that cancels on raw samples."""

import os
import reprlib
from collections.abc import Callable
from typing import Protocol

from gnuradio import gr

from .._recordings.profile_output import profile_saver
from .._tracking.profile import ProfileSource, RadarProfile
from .holding import HoldingBlock

ProfileTarget = str | os.PathLike[str] | None


class _Learner(Protocol):
    def set_profile(self, profile: ProfileSource) -> None: ...
    def profile(self) -> RadarProfile: ...


class ProfiledBlock(HoldingBlock):
    """Subclasses call `_keep_profile` as they are made."""

    def _keep_profile(self, learner: _Learner, path: ProfileTarget) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise TypeError(f"save_profile must be a path or None, not {reprlib.repr(path)}")
        self._learner = learner
        self._save: Callable[[RadarProfile], None] | None = None
        if path:
            self._save = profile_saver(path, gr.logger("coexist").warn)

    def set_profile(self, profile: ProfileSource) -> None:
        """Replace the pulses that it recognises at first sight."""
        self._learner.set_profile(profile)

    def profile(self) -> RadarProfile:
        """The pulses that it was given and all that it has learnt, after the batch at hand."""
        return self._learner.profile()

    def after_wait(self) -> None:
        """Save the profile, if a file was named."""
        if self._save is not None:
            self._guarded(self._save, self.profile())
        super().after_wait()
