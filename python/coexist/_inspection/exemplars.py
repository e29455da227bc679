# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples of a few strong pulses of every sort, and of the clutter behind them."""

from typing import NamedTuple

import numpy as np

from .._model.arrays import ComplexArray
from .descriptors import ROUGH, UNTREATED, Words
from .held import HeldSamples

# Samples behind a pulse in which clutter is looked for.
TAIL = 8192
# Enough to measure a sweep to a few percent at 10 dB.
_OF_A_SORT = 12
# With the longest pulse that is kept, these bound memory.
_MOST_SORTS, _LONGEST = 24, 1 << 15
# Bins of a sort: per factor of e in width, and per cycle a sample.
_WIDTH_BINS, _FREQUENCY_BINS = 2, 12
# A pulse takes another's place only at so many times its power, so that a steady radar costs no
# more copies.
_BETTER = 1.2
# Under this SNR, 8 dB, the phase cannot be followed.
_LEAST_SNR = 6


class Exemplar(NamedTuple):
    """A pulse's power and centre, and the samples from `begin` on."""

    power: float
    centre: float
    begin: int
    samples: ComplexArray


def lead(width: float) -> int:
    """The samples that are kept ahead of a pulse."""
    return int(width / 4) + 32


class Exemplars:
    """Sorts are coarse bins of width and frequency, since the kinds of pulse are not yet known."""

    def __init__(self) -> None:
        self._sorts: dict[int, list[Exemplar]] = {}

    def offer(self, words: Words, held: HeldSamples) -> None:
        """Keep those of the pulses that are among the strongest of their sort."""
        usable = (words["source"] <= ROUGH) & (words["treatment"] != UNTREATED)
        words = words[usable & (words["snr"] > _LEAST_SNR) & (words["width"] < _LONGEST)]
        words = words[np.argsort(-words["power"])]
        sorts = np.rint(_WIDTH_BINS * np.log(words["width"])) * 2 * _FREQUENCY_BINS
        sorts = (sorts + np.rint(_FREQUENCY_BINS * words["frequency"])).astype(int)
        for sort in list(dict.fromkeys(sorts.tolist()))[:_MOST_SORTS]:
            kept = self._sorts.setdefault(sort, [])
            best = words[sorts == sort][:_OF_A_SORT]
            for power, centre, width in best[["power", "centre", "width"]].tolist():
                if len(kept) == _OF_A_SORT and power < _BETTER * kept[-1].power:
                    break
                begin = round(centre - width / 2) - lead(width)
                end = min(round(centre + width / 2) + lead(width) + TAIL, held.end)
                kept.append(Exemplar(power, centre, begin, held.read([(begin, end)])))
                kept.sort(key=lambda each: -each.power)
                del kept[_OF_A_SORT:]
        ranked = sorted(self._sorts.items(), key=lambda item: -sum(e.power for e in item[1]))
        self._sorts = dict(ranked[:_MOST_SORTS])

    def of(self, words: Words) -> list[Exemplar]:
        """The strongest that are among these pulses."""
        centres = set(words["centre"].tolist())
        found = [each for kept in self._sorts.values() for each in kept if each.centre in centres]
        return sorted(found, key=lambda each: -each.power)[:_OF_A_SORT]

    def clear(self) -> None:
        """Start afresh."""
        self._sorts = {}
