# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulses that the canceller has fitted well, which need not all be measured again."""

import numpy as np
from numpy.typing import NDArray

from .descriptors import FLAT, WORD, Words
from .spans import Indices, middle, wrapped

# Of a shape's pulses in a stretch, so many are measured.
PROBES = 8
# Their centres and widths must agree with their events to these samples and this share of the
# width, their powers to this share, and their frequencies to these cycles per sample.
_SAMPLES, _WIDTH, _POWER, _CARRIER = 1.0, 0.005, 0.1, 0.004


def probes(count: int) -> Indices:
    """Spread over so many pulses."""
    return np.arange(PROBES) * (count - 1) // (PROBES - 1)


def extrapolated(events: NDArray[np.void], measured: Words, link: float) -> Words | None:
    """The words of one shape's events, if those that were `measured` at its `probes` agree."""
    known = events[probes(len(events))]
    if len(measured) != PROBES or np.any(measured["source"] != FLAT):
        return None
    width, energies = middle(measured["width"]), abs(events["gain"]) ** 2
    slack = _SAMPLES + _WIDTH * width
    lags = measured["centre"] - known["time"]
    shifts = wrapped(measured["frequency"] - known["frequency"])
    ratios = measured["power"] / abs(known["gain"]) ** 2
    if (
        max(np.ptp(measured["width"]) / 2, np.ptp(lags)) > slack
        or np.ptp(ratios) > 2 * _POWER * ratios.max()
        or np.ptp(shifts) > 2 * _CARRIER
    ):
        return None
    words = np.zeros(len(events), WORD)
    words["centre"], words["width"] = events["time"] + middle(lags), width
    words["frequency"] = wrapped(events["frequency"] + middle(shifts))
    words["sweep"], words["power"] = middle(measured["sweep"]), energies * middle(ratios)
    words["snr"], words["shape"] = words["power"] / link, events["radar"]
    words["treatment"], words["source"] = events["treatment"], FLAT
    return words
