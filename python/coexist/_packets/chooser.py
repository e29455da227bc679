# SPDX-License-Identifier: GPL-3.0-or-later
"""Choose, symbol by symbol, between the cleaned samples and the received ones.

A symbol of unscrambled, repetitive bits is a pulse, and a run of them is a pulse train, which a
canceller that knows nothing of the link must take out. Here the link is known: each data carrier of
a true symbol has the magnitude of its channel times that of the constellation.
"""

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray

# The rows of the streams, of which a receiver that does not cancel has only the last.
CLEANED, RECEIVED = 0, -1


def choose(
    symbols: ComplexArray, phasors: ComplexArray, carriers: NDArray[np.intp], sizes: RealArray
) -> ComplexArray:
    """Of `symbols`, shaped ``(2, n, length)``, those whose `carriers` are nearer `sizes`.

    `phasors` takes the carrier offset out of an FFT window, whose unshifted transform `carriers`
    indexes in the order of filling.
    """
    cp_len = symbols.shape[-1] - len(phasors)
    windows = symbols[..., cp_len:]
    changed = np.flatnonzero((windows[CLEANED] != windows[RECEIVED]).any(axis=1))
    found = abs(np.fft.fft(windows[:, changed] * phasors)[..., carriers])
    # A frame's last symbol is filled up to some carrier, and empty from there on.
    filling = np.cumsum((found - sizes) ** 2 - found**2, axis=-1)
    misfits = np.sum(found**2, axis=-1) + filling.min(axis=-1, initial=np.inf)
    # A received symbol that is not finite loses this comparison.
    better = changed[misfits[RECEIVED] < misfits[CLEANED]]
    chosen = symbols[CLEANED].copy()
    chosen[better, cp_len:] = windows[RECEIVED, better]
    return chosen
