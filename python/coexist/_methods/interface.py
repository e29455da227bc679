# SPDX-License-Identifier: GPL-3.0-or-later
"""What every method is given and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from .._model.arrays import ComplexArray, RealArray
from .link import Link


@dataclass(frozen=True)
class Problem:
    """Checked, finite ``(n, N)`` symbols, each row scaled to peak near 1, as is the sub-pulse."""

    received: ComplexArray
    channel: ComplexArray
    subpulse: ComplexArray
    code_len: int
    noise_var: RealArray | None
    workers: int
    link: Link
    settings: Any = None  # An instance of the class that `SETTINGS` gives for the method.


class Radar(NamedTuple):
    """One symbol's radar, with any split of scale between code and gains."""

    code: ComplexArray
    delays: RealArray
    gains: ComplexArray


@dataclass(frozen=True)
class Estimate:
    """The interference, and for each row the radar and the noise if the method finds them."""

    interference: ComplexArray
    radars: Sequence[Radar] | None = None
    noise_var: RealArray | None = None


Method: TypeAlias = Callable[[Problem], Estimate]
