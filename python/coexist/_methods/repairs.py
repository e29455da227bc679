# SPDX-License-Identifier: GPL-3.0-or-later
"""The repairs that `paper`, `convex` and `on-grid` share, so that they are compared alike.

The paper fits ``z``, what the decisions leave of the carriers, to within a fixed share of its
energy, and corrects only the decisions that the fit marks as errors. That share is below the noise,
and most wrong decisions are never marked. So the tolerance follows the noise floor instead, and
every carrier is decided again once the radar is subtracted.
"""

from .._model.arrays import ComplexArray, RealArray
from .._model.ofdm import to_samples
from .blanking import quiet_power

# New decisions come from the carriers less the radar, or as printed from the estimated errors.
DECIDE_FROM = ("cleaned", "errors")
# A floor that falls to this share in one round held the pulses' tails, and is worth another.
FALLING = 0.5


def noise_floor(left: ComplexArray) -> RealArray:
    """The energy of noise and errors, from the median sample so that pulses do not count."""
    return quiet_power(abs(to_samples(left)) ** 2) * left.shape[-1]
