# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the files of several antennas can be one recording."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from .._tracking.stamps import stamp_seconds
from .base import Recording
from .errors import RecordingError, warn
from .file_set import FileSet
from .gaps import gaps_in
from .rates import same_rate

# In seconds. Recorders that date each file by the host's clock differ by less, though in step.
_SAME_START = 1


def common_rate(parts: Sequence[Recording]) -> float | None:
    """The rate of those that have one."""
    known = [(part.name, part.rate) for part in parts if part.rate]
    for (name, rate), (other_name, other) in pairwise(known):
        if not same_rate(rate, other):
            raise RecordingError(
                f"{name} states {rate:.10g} samples per second and {other_name} {other:.10g},"
                " so they are not antennas of one recording; name one, or give --force-rate"
            )
    return known[0][1] if known else None


def _at_start(part: Recording, key: str) -> Any:
    return next((tag.value for tag in part.tags if tag.key == key and not tag.offset), None)


def _check_frequencies(parts: Sequence[Recording]) -> None:
    tuned = [(part.name, _at_start(part, "rx_freq")) for part in parts]
    known = [(name, value) for name, value in tuned if isinstance(value, int | float)]
    for (name, frequency), (other_name, other) in pairwise(known):
        # Files round a frequency as they do a rate.
        if not same_rate(frequency, other):
            raise RecordingError(
                f"{name} is tuned to {frequency:.12g} Hz and {other_name} to {other:.12g} Hz,"
                " so they cannot be combined; take one with --antenna"
            )


def _check_starts(parts: Sequence[Recording]) -> None:
    dated = [(stamp_seconds(_at_start(part, "rx_time")), part.name) for part in parts]
    known: list[tuple[Fraction, str]] = [(time, name) for time, name in dated if time is not None]
    if known and (apart := max(known)[0] - min(known)[0]) > _SAME_START:
        warn(
            f"{max(known)[1]} starts {float(apart):.6g} s after {min(known)[1]};"
            " they are read as if they started together"
        )


def _breaks(part: Recording, length: int | None) -> set[tuple[int, object, str]]:
    """Each gap and retune in the first `length` samples, with the frequency that it brings."""
    tunings = {tag.offset: tag.value for tag in part.tags if tag.key == "rx_freq"}
    return {
        (at, gap, str(None if gap.exact else tunings.get(at)))
        for at, gap in gaps_in(part)
        if length is None or at < length
    }


def _check_gaps(parts: Sequence[Recording], length: int | None) -> None:
    first = _breaks(parts[0], length)
    for part in parts[1:]:
        if unshared := first ^ _breaks(part, length):
            warn(
                f"{parts[0].name} and {part.name} do not state the same gaps and retunes, so from"
                f" sample {min(each[0] for each in unshared):,} they may be out of step;"
                " the first's are used, or take one file with --antenna"
            )


def check_agreement(recording: FileSet) -> None:
    """Refuses what cannot be combined at all, and warns of what may be in part."""
    _check_frequencies(recording.parts)
    _check_starts(recording.parts)
    _check_gaps(recording.parts, recording.length)
    if recording.length is not None:
        recording.warn_of_lengths([part.length for part in recording.parts])
