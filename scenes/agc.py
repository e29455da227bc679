# SPDX-License-Identifier: GPL-3.0-or-later
"""A fast gain control, which is still settling as each burst starts."""

import numpy as np

from .air import Air
from .choices import Choices
from .signals import Gains, Samples, amplitude


def _settling(choose: Choices, symbol: float) -> Gains:
    """The share of the excess gain that is left, at each sample. It lasts up to 1.5 symbols."""
    hold = round(symbol * choose.uniform("hold_symbols", 0.1, 0.75))
    times = np.linspace(0, 1, round(symbol * choose.uniform("fall_symbols", 0.1, 0.75)), False)
    steps = choose.pick("steps", (0, 1, 2, 3))
    fall = 1 - np.floor(times * steps) / steps if steps else np.exp(-5 * times)
    return np.r_[np.ones(hold), fall]


def settle(choose: Choices, air: Air, samples: Samples, noise_db: float) -> Samples:
    """Either each burst is brought to one level, or a later stage undoes all but the overshoot."""
    shape = _settling(choose, (air.fft_len + air.cp_len) * air.ratio)
    levelling = choose.pick("levelling", (False, True))
    # With levelling, the level to which bursts are brought.
    target_db = noise_db + choose.uniform("target_over_noise_db", 5, 25) if levelling else 0
    overshoot_db = 0 if levelling else choose.uniform("overshoot_db", 3, 25)
    gains_db = np.zeros(len(samples), np.float32)
    for burst in air.bursts:
        during = gains_db[burst.begin : burst.end]
        if levelling:
            excess_db = max(10 * np.log10(burst.power + 1e-20) - target_db, 0)
            during[:] = -excess_db
            after = gains_db[burst.end :][: len(shape)]
            after[:] = -excess_db * shape[: len(after)]
        else:
            excess_db = overshoot_db * choose.rng.uniform(0.6, 1)
        during[: len(shape)] += excess_db * shape[: len(during)]
    samples = samples * 10 ** (gains_db / 20)
    if levelling:
        rail = amplitude(target_db + choose.uniform("headroom_db", 10, 25))
        samples = samples.view(np.float32).clip(-rail, rail).view(np.complex64)
    return samples
