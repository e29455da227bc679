# SPDX-License-Identifier: GPL-3.0-or-later
"""What is said of a radar and of its pulses. Times are in seconds, and frequencies in hertz."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._model.arrays import ComplexArray, RealArray


def _empty() -> Any:
    return np.zeros(0)


@dataclass(frozen=True)
class PulseKind:
    """One of the pulses that a radar sends in each interval, as the recording's band holds it.

    Attributes:
        width: Between the points at half its amplitude.
        frequency: Its centre, from the recording's.
        sweep: From its start to its end; negative sweeps down.
        bandwidth: The size of a chirp's sweep, a code's chip rate, or else one over the width.
        modulation: ``"none"``, ``"chirp"``, ``"non-linear chirp"`` or ``"coded"``.
        level_db: Its power over the link's, at the peak of the beam.
        start: From the start of the interval's first pulse to its own.
        hop_span: From its lowest carrier to its highest, or 0 if it stays on one.
        cut_by_band: Whether it sweeps to the edge of the recording's band, so that the radar's own
            width and sweep may be greater.
        times: From its start, for the next two.
        envelope: Its amplitude over the peak's, with the link in it.
        frequencies: Its instantaneous frequency; NaN outside the pulse.
    """

    width: float
    frequency: float
    sweep: float
    bandwidth: float
    modulation: str
    level_db: float
    start: float = 0.0
    hop_span: float = 0.0
    cut_by_band: bool = False
    times: RealArray = field(default_factory=_empty, repr=False, compare=False)
    envelope: RealArray = field(default_factory=_empty, repr=False, compare=False)
    frequencies: RealArray = field(default_factory=_empty, repr=False, compare=False)

    @property
    def energy(self) -> float:
        """As the seconds in which the link has as much."""
        return self.width * 10 ** (self.level_db / 10)


@dataclass(frozen=True)
class InspectedRadar:
    """One radar over a whole recording. What was not seen is NaN.

    Attributes:
        number: From 1 for the strongest, as in the table of pulses.
        pulses: How many were found, of all its kinds and without their echoes.
        kinds: The pulses of an interval, in order.
        timing: ``"steady"``, ``"staggered"``, ``"jittered"``, ``"random"`` or ``"unknown"``.
        pri: The mean time from a pulse to the next of its kind, within a burst.
        intervals: One cycle of a stagger, one value for a steady PRI, and otherwise none.
        repeats: How often each of them is used before the next.
        pair_spacing: From the first pulse of a pair to the second. The PRI is from pair to pair.
        burst_pulses: Pulses of a kind in a burst, or 0 for an endless train.
        burst_period: From burst to burst.
        level_db: The power of its `main` pulse over the link's, at the peak of the beam.
        isr_db: Its mean power over the link's, at the peak of the beam and within a burst.
        clipped: Whether its strongest pulses were clipped. Its level is then too low, and its
            dwell too long.
        dwell: Between the beam's half-power points.
        scan_period: Between the beam's passes.
        clutter_db: The energy that arrives after its `main` pulse has ended, over that pulse's.
        clutter_spread: The time after that end within which nine tenths of it arrive.
        presets: The keys of `RADAR_PRESETS` that it resembles, the closest first.
        arrivals: When the centres of its `main` pulses came. Of many thousands, only some are kept.
        delays: After the end of that pulse, for `delay_profile`.
        delay_profile: The power there over the pulse's, with the link in it.
        pulse: The canceller's estimate of the `main` pulse, or else the samples of a strong one.
    """

    number: int
    pulses: int
    kinds: tuple[PulseKind, ...]
    timing: str = "unknown"
    pri: float = math.nan
    intervals: tuple[float, ...] = ()
    repeats: int = 1
    pair_spacing: float = math.nan
    burst_pulses: int = 0
    burst_period: float = math.nan
    level_db: float = math.nan
    isr_db: float = math.nan
    clipped: bool = False
    dwell: float = math.nan
    scan_period: float = math.nan
    clutter_db: float = math.nan
    clutter_spread: float = math.nan
    presets: tuple[str, ...] = ()
    arrivals: RealArray = field(default_factory=_empty, repr=False, compare=False)
    delays: RealArray = field(default_factory=_empty, repr=False, compare=False)
    delay_profile: RealArray = field(default_factory=_empty, repr=False, compare=False)
    pulse: ComplexArray = field(default_factory=_empty, repr=False, compare=False)

    @property
    def main(self) -> PulseKind:
        """The longest of the kinds that have much of its energy."""
        return self.kinds[main_index(self.kinds)]

    @property
    def pulse_width(self) -> float:
        """That of the `main` pulse."""
        return self.main.width

    @property
    def frequency(self) -> float:
        """That of the `main` pulse."""
        return self.main.frequency

    @property
    def sweep(self) -> float:
        """That of the `main` pulse."""
        return self.main.sweep

    @property
    def bandwidth(self) -> float:
        """That of the `main` pulse."""
        return self.main.bandwidth

    def __str__(self) -> str:
        from .wording import long_form

        return "\n".join(long_form(self))


def shifted(radar: InspectedRadar, hertz: float) -> InspectedRadar:
    """One that was found in a channel so far above a recording's centre."""
    kinds = (
        replace(kind, frequency=kind.frequency + hertz, frequencies=kind.frequencies + hertz)
        for kind in radar.kinds
    )
    return replace(radar, kinds=tuple(kinds))


def main_index(kinds: Sequence[PulseKind]) -> int:
    """The first of any that are nearly as long, so that noise does not choose among equals."""
    most = max(kind.energy for kind in kinds)
    widths = [kind.width * (kind.energy > most / 4) for kind in kinds]
    return next(n for n, width in enumerate(widths) if width > 0.9 * max(widths))
