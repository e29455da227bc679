# SPDX-License-Identifier: GPL-3.0-or-later
"""A pulse train and its echoes."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._model.codes import make_code
from .._model.pulse_train import PulseTrain, Radar, make_echoes
from .base import Block, Buffers


class radar_clutter_source(Block):
    """Send band-limited radar pulses: pulse ``k`` leaves at sample ``k * pri``.

    Args:
        pri: Pulse repetition interval in samples, at least 1; may be fractional.
        code: ``"random"`` (complex Gaussian), ``"barker"``, ``"chirp"``, or the code's values.
        code_len: Samples in a named code.
        subpulse: ``"flat"``, ``"rect"``, ``"paper-rect"``, or a spectrum in shifted order.
        delays: Each echo's delay in samples; may be fractional.
        gains: Each echo's complex gain relative to the others, or one for all.
        dopplers: Each echo's Doppler in turns a sample, or one for all; applied pulse by pulse.
        level_db: Mean power over time. Against a signal of unit power, this is the ISR.
        seed: The same seed gives the same random code.
    """

    def __init__(
        self,
        pri: float = 256.0,
        code: str | ArrayLike = "random",
        code_len: int = 10,
        *,
        subpulse: str | ArrayLike = "flat",
        delays: ArrayLike = (0.0,),
        gains: ArrayLike = 1.0,
        dopplers: ArrayLike = 0.0,
        level_db: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__(None, [np.complex64])
        self._seed = _checks.integer("seed", seed, 0)
        taps, echoes = make_code(code, code_len, self._seed), make_echoes(delays, gains, dopplers)
        self._train = PulseTrain(Radar(taps, subpulse, pri, echoes, level_db))
        # Not nitems_written, which starts again when a flowgraph is unlocked.
        self._clock = 0

    def set_pri(self, pri: float) -> None:
        """Change the PRI. The pulses go on as if it had always had this value."""
        self._change(pri=pri)

    def set_code(self, code: str | ArrayLike, code_len: int = 10) -> None:
        """Change the code."""
        self._change(code=make_code(code, code_len, self._seed))

    def set_subpulse(self, subpulse: str | ArrayLike) -> None:
        """Change the sub-pulse."""
        self._change(subpulse=subpulse)

    def set_echoes(
        self, delays: ArrayLike, gains: ArrayLike = 1.0, dopplers: ArrayLike = 0.0
    ) -> None:
        """Replace all the echoes."""
        self._change(echoes=make_echoes(delays, gains, dopplers))

    def set_level_db(self, level_db: float) -> None:
        """Change the mean power."""
        self._change(level_db=level_db)

    def _change(self, **fields: Any) -> None:
        self._train = PulseTrain(dataclasses.replace(self._train.radar, **fields))

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Send the next samples."""
        count = len(output_items[0])
        output_items[0][:] = self._train.samples(self._clock, count)
        self._clock += count
        return count
