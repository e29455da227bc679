# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulse descriptor words: what is measured on each pulse, in samples and cycles per sample."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._tracking.sample_cleaner import TREATMENTS
from .._tracking.spans import reduced
from .edges import crossing, find_edges
from .spans import Indices, wrapped

Words: TypeAlias = NDArray[np.void]
WORD = np.dtype(
    [
        ("centre", "f8"),  # counted in the samples that were taken
        ("time", "f8"),  # the same, with the gaps of known length
        ("run", "i8"),  # the number of gaps of unknown length before it
        ("width", "f8"),
        ("frequency", "f8"),
        ("sweep", "f8"),  # as if it were linear
        ("power", "f8"),
        ("snr", "f8"),
        ("lead", "f8"),  # the power just ahead of it, or 0 if that was not measured
        ("shape", "i8"),  # the canceller's id, or 0
        ("treatment", "i1"),
        ("source", "i1"),
        ("clipped", "?"),
        ("covered", "?"),  # fitted under another pulse, of which it may be a mere correction
    ],
    align=True,
)
# The treatment of a pulse for which the canceller has no event.
UNTREATED = len(TREATMENTS)
# Sources: a flat pulse in the samples, a rough one, a known shape that the canceller fitted, and a
# span that it removed.
FLAT, ROUGH, FITTED, SPAN = range(4)

# The squared mean amplitude over the mean power is 1 for a flat pulse, 0.79 for a link or clutter,
# and the duty cycle for keying.
_FLAT, _KEYED = 0.87, 0.72
# A run that is so near one with so many times its height is that one's skirt or ringing.
_SKIRT_REACH, _SKIRT_RATIO = 12, 1.7
# Chips of one pulse are within this factor in height, and these cycles per sample in frequency.
_SAME_HEIGHT, _SAME_CARRIER = 1.6, 0.04
# The least mean amplitude between chips, against their peak, and the samples in a spike.
_FILLED, _SPIKE = 0.3, 4
# A shorter pulse has too few samples to show a sweep.
_LEAST_SWEPT = 12
# Amplitudes are limited to 120 dB over the link, so that a wild sample cannot swamp running sums.
_HIGHEST = 1e6


def _turns(lags: ComplexArray, begin: Indices, end: Indices) -> RealArray:
    """The mean frequency from `begin` to the sample before `end`."""
    return np.angle(reduced(np.add, lags, begin, np.maximum(end - 1, begin + 1))) / (2 * np.pi)


def _without_skirts(
    begin: Indices, end: Indices, height: RealArray, places: Indices
) -> tuple[Indices, Indices, RealArray]:
    near = places[begin[1:]] - places[end[:-1] - 1] < _SKIRT_REACH
    skirt = np.zeros(len(begin), bool)
    skirt[1:] = near & (height[:-1] > _SKIRT_RATIO * height[1:])
    skirt[:-1] |= near & (height[1:] > _SKIRT_RATIO * height[:-1])
    return begin[~skirt], end[~skirt], height[~skirt]


def _first_chips(
    amplitude: RealArray,
    lags: ComplexArray,
    places: Indices,
    begin: Indices,
    end: Indices,
    longest_pause: float,
) -> Indices:
    """The runs that start a pulse. The others are further chips of a keyed one."""
    pause, length = begin[1:] - end[:-1] + 1, end - begin
    linked = pause == places[begin[1:]] - places[end[:-1] - 1]
    if not linked.any():
        return np.arange(len(begin))
    peaks = reduced(np.maximum, amplitude, begin, end)
    # Not all the chips of a long pulse are found, but they fill the pause.
    filling = reduced(np.add, amplitude, end[:-1] - 1, begin[1:]) / pause
    linked &= (pause <= longest_pause) | (filling > _FILLED * peaks[1:])
    linked &= abs(np.diff(np.log(peaks))) < np.log(_SAME_HEIGHT)
    apart = abs(wrapped(np.diff(_turns(lags, begin, end))))
    linked &= apart < _SAME_CARRIER + 0.5 / np.minimum(length[1:], length[:-1])
    # Just two are a pulse and its echo, unless they are the spikes at the edges of one.
    chained = np.append(linked[1:], False) | np.append(False, linked[:-1])
    linked &= chained | (np.maximum(length[1:], length[:-1]) <= _SPIKE)
    return np.flatnonzero(np.append(True, ~linked))


def measure(
    samples: ComplexArray, places: Indices, bounds: Indices, link: float, longest_pause: float
) -> Words:
    """The pulses in spans that lie end to end, from each of `bounds` to the next.

    `places` holds each sample's place in the stream. Like pulses that are at most `longest_pause`
    apart are the chips of one.
    """
    scaled = np.zeros(len(samples) + 2, np.complex64)
    with np.errstate(over="ignore"):
        np.multiply(samples.view(np.float32), link**-0.5, out=scaled[:-2].view(np.float32))
    values = scaled.view(np.float32)
    values.clip(-_HIGHEST, _HIGHEST, out=values)
    power = scaled.real**2 + scaled.imag**2
    amplitude, lags = np.sqrt(power), scaled[1:] * scaled[:-1].conj()
    begin, end, height = _without_skirts(*find_edges(amplitude, bounds[:-1], bounds[1:]), places)
    if not len(begin):
        return np.zeros(0, WORD)

    firsts = _first_chips(amplitude, lags, places, begin, end, longest_pause)
    begin, end = begin[firsts], np.maximum.reduceat(end, firsts)
    height = np.maximum.reduceat(height, firsts)

    words, length = np.zeros(len(begin), WORD), end - begin
    rise = crossing(amplitude, begin - 1, begin, height / 2)
    fall = crossing(amplitude, end, end - 1, height / 2)
    words["centre"] = (rise + fall) / 2 + places[begin] - begin
    words["width"] = np.maximum(fall - rise, 1)

    flatness = reduced(np.add, amplitude, begin, end) ** 2 / reduced(np.add, power, begin, end)
    flatness, quarter = flatness / length, (length + 1) // 4
    keyed = flatness < _KEYED
    third = np.where(keyed | (length < _LEAST_SWEPT), 0, length // 3)
    centre = _turns(lags, begin + third, end - third)
    early = np.where(third, wrapped(_turns(lags, begin, begin + third) - centre), 0)
    late = np.where(third, wrapped(_turns(lags, end - third - 1, end) - centre), 0)
    words["frequency"], words["sweep"] = wrapped(centre + (early + late) / 3), 1.5 * (late - early)

    top = reduced(np.add, power, begin + quarter, end - quarter) / (length - 2 * quarter)
    whole = reduced(np.add, power, begin, end) / length
    words["snr"] = np.maximum(np.where(keyed, whole / flatness, top) - 1, 1)
    words["power"] = words["snr"] * link
    words["source"] = np.where(flatness > _FLAT, FLAT, ROUGH)
    words["treatment"] = UNTREATED
    return words


def band(words: Words) -> RealArray:
    """About how wide each pulse's spectrum is."""
    return np.maximum(abs(words["sweep"]), 1 / words["width"])
