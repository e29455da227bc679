# SPDX-License-Identifier: GPL-3.0-or-later
"""Step S-1: split z greedily into echoes of a known pulse and a few decision errors."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._model.arrays import ComplexArray, RealArray
from .delays import least_squares, refine, steering
from .line_search import energy
from .settings import PaperSettings


@dataclass(frozen=True)
class Split:
    """``z = errors + pulse * (steering(taus) @ gains) + residual``.

    Attributes:
        taus: The set T of delays.
        gains: Their gains c.
        wrong: Which carriers are in the set S of decision errors.
        unexplained: What the echoes leave of z: H v on S, and the residual elsewhere.
    """

    taus: RealArray
    gains: ComplexArray
    wrong: NDArray[np.bool_]
    unexplained: ComplexArray

    @property
    def errors(self) -> ComplexArray:
        """H v."""
        return self.unexplained * self.wrong

    @property
    def residual(self) -> ComplexArray:
        """What neither echoes nor errors explain."""
        return self.unexplained * ~self.wrong


def demix(
    z: ComplexArray,
    channel: ComplexArray,
    pulse: ComplexArray,
    settings: PaperSettings,
    floor: float = 0.0,
) -> Split:
    """Add one echo or one error at a time.

    `pulse` is the diagonal of Phi, and `floor` the energy of the noise and errors in z.
    """
    split = Split(np.zeros(0), np.zeros(0, complex), np.zeros(len(z), bool), z)  # S-1(a)
    epsilon = settings.residual_share * energy(z) + settings.floor_tolerance * floor
    error_weights = settings.error_weight * abs(channel)
    for _ in range(settings.max_atoms):
        residual = split.residual  # S-1(e)
        if energy(residual) <= epsilon:
            break
        scores = error_weights * abs(residual)  # S-1(b)
        carrier = scores.argmax()
        tau = _better_echo(residual, pulse, scores[carrier], settings)
        taus, wrong = split.taus, split.wrong.copy()
        if tau is None:
            wrong[carrier] = True
        else:
            taus = refine(np.append(taus, tau), pulse, z - split.errors, settings)  # S-1(c)
        grown = _fit(z, pulse, taus, wrong)  # S-1(d)
        rms = math.sqrt(energy(grown.residual) / len(z))
        kept = abs(grown.gains) > settings.gain_threshold * rms
        if tau is not None and not kept[-1]:
            break  # Every later pass would select and prune the same echo.
        split = grown if kept.all() else _fit(z, pulse, taus[kept], wrong)
    return split


def _better_echo(
    residual: ComplexArray, pulse: ComplexArray, to_beat: float, settings: PaperSettings
) -> RealArray | None:
    """The delay that correlates best with the residual, unless it scores below `to_beat`."""
    matched = pulse.conj() * residual
    on_grid = abs(np.fft.fft(matched, settings.oversampling * len(matched)))
    best = on_grid.argmax()
    # The peak is at most this much above the grid (Bernstein), so refining it may be pointless.
    if on_grid[best] / math.cos(math.pi / 2 / settings.oversampling) < to_beat:
        return None
    tau = refine(np.array([best / len(on_grid)]), pulse, residual, settings)
    return None if abs(np.vdot(steering(len(matched), tau), matched)) < to_beat else tau


def _fit(z: ComplexArray, pulse: ComplexArray, taus: RealArray, wrong: NDArray[np.bool_]) -> Split:
    """Least squares for v and c. A free v(k) absorbs carrier k, so the others alone decide c."""
    atoms = pulse[:, None] * steering(len(z), taus)
    gains = least_squares(atoms[~wrong], z[~wrong])
    return Split(taus, gains, wrong, z - atoms @ gains)
