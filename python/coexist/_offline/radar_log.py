# SPDX-License-Identifier: GPL-3.0-or-later
"""The radars of a whole recording. A canceller's report forgets those that have stopped."""

import math
from dataclasses import dataclass, replace

from .._tracking.report import RadarReport, TrackedRadar

# Reports within these ratios of each other are of one radar. Widths are far less exact than PRIs.
_SAME_PRI, _SAME_WIDTH = 0.02, 0.3
# A PRI that lasts for fewer reports, beside another of the same width, is a step in acquiring it.
_SETTLED = 4
# The canceller cannot detect a pulse this far under the link, so such a report is a false alarm.
_LEAST_LEVEL_DB = -6
# Bounds memory when the radar keeps changing.
_MOST_RADARS = 32


@dataclass(frozen=True)
class LoggedRadar:
    """A radar as last described, its pulse's power over the link's, and how often it was seen."""

    radar: TrackedRadar
    level_db: float
    reports: int = 1


def _same_width(one: TrackedRadar, other: TrackedRadar) -> bool:
    return math.isclose(one.pulse_width, other.pulse_width, rel_tol=_SAME_WIDTH)


def _same_pri(one: TrackedRadar, other: TrackedRadar) -> bool:
    unknown = math.isnan(one.pri) and math.isnan(other.pri)
    return unknown or math.isclose(one.pri, other.pri, rel_tol=_SAME_PRI)


class RadarLog:
    """Gathers the radars out of successive reports."""

    def __init__(self) -> None:
        self._seen: list[LoggedRadar] = []

    def add(self, report: RadarReport) -> None:
        """Note each radar of a report."""
        for radar in report.radars:
            link_energy = report.noise_var * radar.pulse_width * (report.samp_rate or 1)
            energy = float(max(abs(radar.gains))) ** 2
            known = energy > 0 and link_energy > 0
            new = LoggedRadar(radar, 10 * math.log10(energy / link_energy) if known else math.nan)
            for index, old in enumerate(self._seen):
                if _same_width(old.radar, radar) and _same_pri(old.radar, radar):
                    self._seen[index] = replace(new, reports=old.reports + 1)
                    break
            else:
                self._seen = [*self._ranked()[: _MOST_RADARS - 1], new]

    def radars(self, link_found: bool = True) -> tuple[LoggedRadar, ...]:
        """The distinct radars, the longest seen first.

        Pulses with no PRI count only beside a link, since they may be the link.
        """
        kept: list[LoggedRadar] = []
        for each in self._ranked():
            if each.level_db < _LEAST_LEVEL_DB or (math.isnan(each.radar.pri) and not link_found):
                continue
            passing = math.isnan(each.radar.pri) or each.reports < _SETTLED
            if not (passing and any(_same_width(each.radar, other.radar) for other in kept)):
                kept.append(each)
        return tuple(kept)

    def _ranked(self) -> list[LoggedRadar]:
        return sorted(self._seen, key=lambda each: (math.isnan(each.radar.pri), -each.reports))
