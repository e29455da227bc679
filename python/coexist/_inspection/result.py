# SPDX-License-Identifier: GPL-3.0-or-later
"""All that is found in a recording."""

import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._recordings.staging import staged
from .._tracking.profile import RadarProfile
from .pulses import write_csv
from .radars import InspectedRadar
from .wording import NO_RADAR, counted, json_fields, json_value, seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class FrameCost:
    """What the pulses cost a link. Only the frames whose header was read are counted.

    Attributes:
        link: ``"wifi"``, or ``"ofdm"`` for the packets of ``digital.ofdm_tx``.
        delivered: Frames whose checksum held, with cancelling.
        hit: Frames on which a pulse lay.
        recovered: Those of them that only cancelling delivers.
        lost: Those of them that fail even so.
    """

    link: str
    delivered: int
    hit: int
    recovered: int
    lost: int

    def __str__(self) -> str:
        return (
            f"{'Wi-Fi frames' if self.link == 'wifi' else 'Packets'}: {self.delivered:,} delivered."
            f" Of {self.hit:,} hit, {self.hit - self.recovered - self.lost:,} survived,"
            f" {self.recovered:,} were recovered by cancelling and {self.lost:,} were lost"
        )


@dataclass(frozen=True, eq=False)
class Inspection:
    """The result of `inspect_radars`. Printing it gives the report.

    Attributes:
        samples: How many the recording holds.
        rate: Samples per second.
        radars: The strongest first.
        pulses: A structured array with a row for each pulse or echo, in order. Its fields are
            ``time``, ``sample``, ``width``, ``frequency``, ``bandwidth``, ``level_db``, ``radar``,
            ``echo`` and ``treatment``. ``pandas.DataFrame`` takes it as it is.
        frames: None unless the link is Wi-Fi or the packets of ``digital.ofdm_tx``.
        link_db: The link's power, which all levels are against, over that of a sample of size 1.
        samples_clipped: Samples at the converter's full scale.
        clipping_db: About how far to lower the gain to avoid that.
        gaps: Gaps and retunes.
        duration: Seconds, with the gaps of known length.
        profile: What the canceller learnt, to cancel these radars from their first pulse.
    """

    samples: int
    rate: float
    radars: tuple[InspectedRadar, ...]
    pulses: NDArray[np.void] = field(repr=False)
    frames: FrameCost | None
    link_db: float
    samples_clipped: int
    clipping_db: float
    gaps: int
    duration: float
    profile: RadarProfile

    def _treatments(self) -> dict[str, int]:
        names, counts = np.unique(self.pulses["treatment"], return_counts=True)
        return {str(names[n]): int(counts[n]) for n in np.argsort(-counts, kind="stable")}

    def heading(self) -> str:
        """The recording's length and rate, in words."""
        rate = f"{self.rate / 1e6:g} MS/s" if self.rate >= 1e6 else f"{self.rate / 1e3:g} kS/s"
        text = (
            f"{counted(self.samples, 'sample')}, {seconds(self.samples / self.rate, 4)} at {rate}"
        )
        return text + (f", with {counted(self.gaps, 'gap')}" if self.gaps else "")

    def totals(self) -> list[str]:
        """What became of the pulses and of the frames, in words."""
        lines = []
        if len(self.pulses):
            done = self._treatments().items()
            parts = ", ".join(f"{n:,} {'left' if how == 'none' else how}" for how, n in done)
            lines.append(f"Pulses{' and echoes' * int(self.pulses['echo'].any())}: {parts}")
        if strays := np.count_nonzero(self.pulses["radar"] == 0):
            lines[0] += f"; {strays:,} of no radar"
        return lines + ([str(self.frames)] if self.frames else [])

    def __str__(self) -> str:
        radars = [str(radar) for radar in self.radars] or [NO_RADAR]
        return "\n".join([self.heading(), *radars, *self.totals()])

    def as_dict(self) -> dict[str, Any]:
        """What ``coexist inspect --json`` prints."""
        keys = "samples", "rate", "duration", "gaps", "link_db", "samples_clipped", "clipping_db"
        return {key: json_value(getattr(self, key)) for key in keys} | {
            "pulses": len(self.pulses),
            "treatments": self._treatments(),
            "frames": self.frames and asdict(self.frames),
            "radars": [json_fields(radar) for radar in self.radars],
        }

    def save_pulses(self, path: str | os.PathLike[str]) -> None:
        """Write the table of pulses as CSV. The file appears only when it is whole."""
        with staged(Path(path)) as stream:
            write_csv(stream, self.pulses)

    def plot(self, path: str | os.PathLike[str] | None = None, title: str = "") -> "Figure":
        """Draw one page, and save it if a ``.png``, ``.pdf`` or ``.svg`` is named."""
        # Matplotlib is optional, and takes long to load.
        from . import figures, page

        if path is not None:
            figures.check_destination(Path(path), ())
        figure = page.draw_page(self, title)
        if path is not None:
            figures.save_figure(figure, Path(path))
        return figure
