# SPDX-License-Identifier: GPL-3.0-or-later
"""The getters that every canceller offers."""

from .._tracking.report import RadarReport
from .radar_reports import strongest


class RadarGetters:
    """Reads the report that a block keeps in `_report`. Safe from any thread, and never waits."""

    _report: RadarReport

    def report(self) -> RadarReport:
        """The state and every radar, as of the latest batch or change of state."""
        return self._report

    def state(self) -> str:
        """``"clear"``, ``"acquiring"`` or ``"locked"``."""
        return self._report.state

    def pri(self) -> float:
        """The strongest radar's mean PRI, or NaN."""
        return strongest(self._report).pri

    def pulse_width(self) -> float:
        """The strongest radar's pulse width, or NaN."""
        return strongest(self._report).pulse_width

    def isr_db(self) -> float:
        """The strongest radar's mean power over the link's, or NaN."""
        return strongest(self._report).isr_db

    def residue_db(self) -> float:
        """The estimated error in the recent output, over the link's power."""
        return self._report.residue_db

    def echoes(self) -> list[tuple[float, complex, float]]:
        """The delay, gain and Doppler of each of the strongest radar's echoes."""
        radar = strongest(self._report)
        columns = radar.delays.tolist(), radar.gains.tolist(), radar.dopplers.tolist()
        return list(zip(*columns, strict=True))
