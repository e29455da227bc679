# SPDX-License-Identifier: GPL-3.0-or-later
"""What was learnt of some radars, to be used on another stream."""

import math
import os
import reprlib
from collections.abc import Iterable
from pathlib import Path

from .._native import core
from .._staging import whole_file
from . import profile_file
from .stored_pulse import LONGEST, StoredPulse

# Rates that agree as well as two crystals do are the same.
_SAME_RATE = 1e-6
# The work of a conversion grows with the ratio of the rates.
_WIDEST_RATIO = 1000


class RadarProfile:
    """The kinds of pulse that a canceller has learnt, with no level, time or tuning.

    It comes from a canceller's ``profile()`` or from `load_profile`, and never changes. Its length
    is the number of kinds, and ``RadarProfile()`` has none.
    """

    def __init__(self) -> None:
        self._samp_rate: float | None = None
        self._pulses: tuple[StoredPulse, ...] = ()

    @property
    def samp_rate(self) -> float | None:
        """The rate at which it was learnt. With None, it is used as it is at any rate."""
        return self._samp_rate

    def __len__(self) -> int:
        return len(self._pulses)

    def __repr__(self) -> str:
        rate = self._samp_rate
        kinds = ", ".join(
            f"{each.width() / rate * 1e6:.3g} us at {each.frequency() * rate / 1e6:+.3g} MHz"
            if rate
            else f"{each.width():.0f} samples at {each.frequency():+.3g} cycles per sample"
            for each in self._pulses
        )
        return f"<RadarProfile: {kinds or 'no pulses'}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON. Any file of that name is replaced, once the new one is whole."""
        with whole_file(Path(path)) as stream:
            stream.write(profile_file.encode(self._samp_rate, self._pulses))


ProfileSource = RadarProfile | str | os.PathLike[str] | None


def _made(samp_rate: float | None, pulses: Iterable[StoredPulse]) -> RadarProfile:
    profile = RadarProfile()
    profile._samp_rate, profile._pulses = samp_rate, tuple(pulses)
    return profile


def load_profile(path: str | os.PathLike[str]) -> RadarProfile:
    """Read a profile. Nothing in the file is run, and a fault in it raises `ValueError`."""
    with Path(path).open("rb") as file:
        data = file.read(profile_file.MOST_BYTES + 1)
    try:
        return _made(*profile_file.decode(data))
    except ValueError as error:
        raise ValueError(f"cannot read the profile {path}: {error}") from None


def profile_from(source: ProfileSource) -> RadarProfile | None:
    """An empty name is none, as Companion gives it."""
    if source is None or isinstance(source, RadarProfile):
        return source
    if not isinstance(source, str | os.PathLike):
        given = reprlib.repr(source)
        raise TypeError(f"profile must be a RadarProfile, a file's path or None, not {given}")
    return load_profile(source) if os.fspath(source) else None


def load_into(
    canceller: core.PulseCanceller, profile: RadarProfile | None, samp_rate: float | None
) -> None:
    """Give a core the pulses, converted to its rate if both rates are known."""
    pulses = () if profile is None else profile._pulses
    old = profile.samp_rate if profile else None
    if old and samp_rate and not math.isclose(old, samp_rate, rel_tol=_SAME_RATE):
        ratio = samp_rate / old
        near = 1 / _WIDEST_RATIO < ratio < _WIDEST_RATIO
        if not near or any(pulse.length_at(ratio) > LONGEST for pulse in pulses):
            cause = (
                f"a pulse would be over {LONGEST:,} samples long"
                if near
                else "they are too far apart"
            )
            raise ValueError(
                f"the profile's {old / 1e6:g} MS/s cannot be converted to {samp_rate / 1e6:g}"
                f" MS/s, since {cause}; check the rate, or learn a profile at it"
            )
        pulses = tuple(pulse.resampled(ratio) for pulse in pulses)
    canceller.set_profile(pulses)


def learnt_by(
    canceller: core.PulseCanceller, given: RadarProfile | None, samp_rate: float | None
) -> RadarProfile:
    """A core with no rate of its own is taken to run at that of the profile it was `given`."""
    rate = samp_rate or (None if given is None else given.samp_rate)
    pulses = (profile_file.storable(StoredPulse(*fields)) for fields in canceller.profile())
    return _made(rate, filter(None, pulses))
