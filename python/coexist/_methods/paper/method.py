# SPDX-License-Identifier: GPL-3.0-or-later
"""Algorithm 1 as a method of `cancel`."""

from functools import partial

import numpy as np

from ..._model.arrays import ComplexArray
from ..interface import Estimate, Problem
from ..link import Link
from .algorithm import Symbol, rounds


def solve(problem: Problem, stages: int = 2) -> Estimate:
    """Run Algorithm 1 on each symbol in turn."""
    settings, link = problem.settings, problem.link.copy()
    interference = np.zeros_like(problem.received)
    radars = []
    for row, (received, channel) in enumerate(zip(problem.received, problem.channel, strict=True)):
        symbol = symbol_on(link, received, channel, problem.subpulse)
        *_, last = rounds(symbol, problem.code_len, stages, settings)
        # The paper decides on the data before the crop, so the radar is taken from there too.
        interference[row] = last.interference
        radars.append(last.radar(problem.code_len, settings.crop_threshold))
        if not link.plain:
            link.follow((received - interference[row])[None], channel[None], np.zeros(1))
    return Estimate(interference, radars)


solve_stage1 = partial(solve, stages=1)


def symbol_on(
    link: Link, received: ComplexArray, channel: ComplexArray, subpulse: ComplexArray
) -> Symbol:
    """The link's next symbol, in double precision."""

    def demodulate(carriers: ComplexArray) -> ComplexArray:
        return link.expected(carriers[None], channel[None])[0].astype(complex)

    # A channel that is being refined sets the scale, and a far larger symbol may have overflowed.
    finite = np.where(np.isfinite(received), received, 0).astype(complex)
    arriving = np.roll(channel, link.carrier_offset).astype(complex)
    return Symbol(finite, arriving, subpulse.astype(complex), demodulate)
