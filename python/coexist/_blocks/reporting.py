# SPDX-License-Identifier: GPL-3.0-or-later
"""The getters that every canceller offers."""

from gnuradio import gr

from .._tracking.report import RadarReport, Snapshot, clipping_advice
from .radar_reports import strongest


class RadarGetters:
    """Reads the snapshot that a block keeps in `_latest`. Safe from any thread, and never waits."""

    _latest: Snapshot
    logs_clipping = True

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

    def clipping_db(self) -> float:
        """The gain reduction that would avoid the recent clipping of raw samples, or 0."""
        return self._latest.clipping[1]

    def _log_clipping(self) -> None:
        """Warn the first time that any samples are clipped."""
        if self.logs_clipping and self._latest.clipping[0]:
            self.logs_clipping = False
            gr.logger("coexist").warn(clipping_advice(*self._latest.clipping))

    def echoes(self) -> list[tuple[float, complex, float]]:
        """The delay, gain and Doppler of each of the strongest radar's echoes."""
        radar = strongest(self.report())
        columns = radar.delays.tolist(), radar.gains.tolist(), radar.dopplers.tolist()
        return list(zip(*columns, strict=True))
