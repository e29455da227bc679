# SPDX-License-Identifier: GPL-3.0-or-later
"""The getters that every canceller offers."""

from .._tracking.report import RadarReport, Snapshot
from .radar_reports import strongest


class RadarGetters:
    """Reads the snapshot that a block keeps in `_latest`. Safe from any thread, and never waits."""

    _latest: Snapshot

    def report(self) -> RadarReport:
        """The state and every radar, as of the latest batch or change of state."""
        return self._latest.report()

    def state(self) -> str:
        """``"clear"``, ``"acquiring"`` or ``"locked"``."""
        return self._latest.state

    def pri(self) -> float:
        """The strongest radar's mean PRI, or NaN."""
        return strongest(self.report()).pri

    def pulse_width(self) -> float:
        """The strongest radar's pulse width, or NaN."""
        return strongest(self.report()).pulse_width

    def isr_db(self) -> float:
        """The strongest radar's mean power over the link's, or NaN."""
        return strongest(self.report()).isr_db

    def residue_db(self) -> float:
        """The estimated error in the recent output, over the link's power."""
        return self.report().residue_db

    def echoes(self) -> list[tuple[float, complex, float]]:
        """The delay, gain and Doppler of each of the strongest radar's echoes."""
        radar = strongest(self.report())
        columns = radar.delays.tolist(), radar.gains.tolist(), radar.dopplers.tolist()
        return list(zip(*columns, strict=True))
