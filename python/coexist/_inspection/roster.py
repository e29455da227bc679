# SPDX-License-Identifier: GPL-3.0-or-later
"""The radars of a whole recording, from those of its successive batches of pulses."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._model.arrays import RealArray
from .description import Description
from .radars import InspectedRadar, PulseKind
from .resemblance import resembled_presets
from .scan import find_scan, thinned

# Bounds memory where the radars keep changing. The weakest go.
_MOST_RADARS = 32
# Within these shares, two widths and two intervals are of one radar.
_SAME_WIDTH, _SAME_INTERVAL = 0.3, 0.005
# The same for two frequencies, in cycles per sample.
_SAME_CARRIER = 0.015


@dataclass
class _Entry:
    key: int
    radar: InspectedRadar
    track: RealArray
    pulses: int


def _merit(radar: InspectedRadar) -> tuple[bool, float]:
    """A description is better with a schedule, and then from stronger pulses or from more."""
    return bool(radar.intervals), radar.level_db + 5 * math.log10(radar.pulses)


class Roster:
    """A radar keeps its key, and the best of its descriptions."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._entries: list[_Entry] = []
        self._keys = 0

    def _same_kind(self, one: PulseKind, other: PulseKind) -> bool:
        reach = max(one.hop_span, other.hop_span, one.bandwidth / 2) + _SAME_CARRIER * self._rate
        return abs(one.frequency - other.frequency) < reach and math.isclose(
            one.width, other.width, rel_tol=_SAME_WIDTH, abs_tol=2 / self._rate
        )

    def _same(self, one: InspectedRadar, other: InspectedRadar) -> bool:
        shared = any(
            math.isclose(a, b, rel_tol=_SAME_INTERVAL)
            for a in one.intervals
            for b in other.intervals
        )
        if one.intervals and other.intervals and not shared:
            return False
        return any(self._same_kind(a, b) for a in one.kinds for b in other.kinds)

    def add(self, found: Description, pulses: int) -> int:
        """Take a description that covers so many pulses, and return its radar's key."""
        radar = found.radar
        same = [entry for entry in self._entries if self._same(entry.radar, radar)]
        if not same:
            self._keys += 1
            self._entries.sort(key=lambda entry: -entry.radar.level_db)
            self._entries[_MOST_RADARS - 1 :] = [_Entry(self._keys, radar, found.track, pulses)]
            return self._keys
        entry = min(same, key=lambda entry: abs(entry.radar.frequency - radar.frequency))
        track = np.concatenate([entry.track, found.track])
        entry.track = thinned(track[np.argsort(track[:, 0], kind="stable")])
        entry.radar = max(entry.radar, radar, key=_merit)
        entry.pulses += pulses
        return entry.key

    def finish(self, link_db: float) -> dict[int, InspectedRadar]:
        """By their keys, the strongest first, with levels against the link's."""
        radars = {entry.key: self._whole(entry, link_db) for entry in self._entries}
        ranked = sorted(radars.items(), key=lambda item: -item[1].level_db)
        return {key: replace(radar, number=n) for n, (key, radar) in enumerate(ranked, 1)}

    def _whole(self, entry: _Entry, link_db: float) -> InspectedRadar:
        radar, scan = entry.radar, find_scan(entry.track)
        # Thinning keeps the highest levels, which overstate a radar that does not turn.
        level_db = (radar.level_db if math.isnan(scan.dwell) else scan.level_db) - link_db
        kinds = [replace(k, level_db=k.level_db + level_db - radar.level_db) for k in radar.kinds]
        energy = sum(kind.energy for kind in kinds)
        energy *= 1 if math.isnan(radar.pair_spacing) else 2
        radar = replace(
            radar,
            pulses=entry.pulses,
            kinds=tuple(kinds),
            level_db=level_db,
            isr_db=10 * math.log10(energy / radar.pri),
            arrivals=entry.track[:, 0] / self._rate,
            dwell=scan.dwell / self._rate,
            scan_period=scan.period / self._rate,
        )
        return replace(radar, presets=resembled_presets(radar, self._rate))
