# SPDX-License-Identifier: GPL-3.0-or-later
"""Delays, code and gains from a solution, in which every echo has a code of its own."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._model.arrays import ComplexArray, RealArray
from ..._model.ofdm import delay_response
from ..interface import Radar
from .grid import Grid

NO_RADAR = Radar(np.zeros(0, complex), np.zeros(0), np.zeros(0, complex))
# Peaks are found at this many points a sample, then interpolated.
SEARCH = 32
# A solver that stops early leaves the dual polynomial's peaks this far below the highest.
TOUCH = 0.03
# Bounds the cost of MUSIC's eigenvectors in long symbols.
LONGEST_WINDOW = 256
# Keeps the codes of two peaks a fraction of a sample apart from growing against each other.
RIDGE = 1e-3


def dual_delays(dual: ComplexArray, subpulse: ComplexArray, code_len: int) -> RealArray:
    """Where the norm of the dual polynomial touches its bound."""
    grid = Grid(len(dual), SEARCH)
    energy = grid.energy(grid.correlate(subpulse.conj() * dual), code_len)
    delays, heights = _peaks(energy)
    return delays[heights >= (1 - TOUCH) ** 2 * energy.max()]


def music_delays(lifted: ComplexArray, threshold: float) -> RealArray:
    """MUSIC on the rows of the lifted matrix, smoothed since the echoes share their code."""
    fft_len = lifted.shape[1]
    window = min(fft_len // 2, LONGEST_WINDOW)
    snapshots = sliding_window_view(lifted, window, axis=1)
    powers, vectors = np.linalg.eigh(sum(rows.T @ rows.conj() for rows in snapshots))
    order = min(np.count_nonzero(powers >= threshold**2 * powers[-1]), window - 1)
    # What of an atom lies in the signal space is what the noise space lacks.
    spectrum = sum(abs(np.fft.ifft(v, fft_len * SEARCH)) ** 2 for v in vectors.T[-order:])
    delays, heights = _peaks(np.asarray(spectrum))
    return delays[np.argsort(-heights)[:order]]


def radar_at(delays: RealArray, lifted: ComplexArray, threshold: float) -> Radar:
    """The radar whose echoes at these delays best make up the lifted matrix."""
    fft_len = lifted.shape[1]
    atoms = delay_response(fft_len, delays)
    gram = atoms.conj() @ atoms.T + RIDGE * fft_len * np.eye(len(delays))
    codes = (1 + RIDGE) * np.linalg.solve(gram, atoms.conj() @ lifted.T)
    return radar_of(delays, codes, threshold)


def radar_of(delays: RealArray, codes: ComplexArray, threshold: float) -> Radar:
    """The strongest echo's code, and the echoes above `threshold` times its size."""
    sizes = np.linalg.norm(codes, axis=1)
    if not sizes.any():
        return NO_RADAR
    kept = (sizes >= threshold * sizes.max()) & (sizes > 0)
    code = codes[sizes.argmax()] / sizes.max()
    phases = np.exp(1j * np.angle(codes[kept] @ code.conj()))
    return Radar(code, delays[kept], sizes[kept] * phases)


def _peaks(values: RealArray) -> tuple[RealArray, RealArray]:
    """The delays and heights of the local maxima, each placed by a parabola."""
    before, after = np.roll(values, 1), np.roll(values, -1)
    at = np.flatnonzero((values > before) & (values >= after))
    fall_before, fall_after = values[at] - before[at], values[at] - after[at]
    shift = (fall_before - fall_after) / (fall_before + fall_after) / 2
    return (at + shift) / SEARCH, values[at]
