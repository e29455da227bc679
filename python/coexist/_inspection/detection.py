# SPDX-License-Identifier: GPL-3.0-or-later
"""The pulses in a stretch of samples, from the canceller's events and the samples under them."""

import itertools

import numpy as np
from numpy.typing import NDArray

from .._model.arrays import ComplexArray, RealArray
from .._tracking.report import RadarReport
from .._tracking.spans import members, united
from .descriptors import FITTED, FLAT, SPAN, UNTREATED, WORD, Words, band, measure
from .edges import LEAST_ENERGY
from .held import HeldSamples
from .routine import PROBES, extrapolated, probes
from .spans import Indices, Mask, middle, wrapped

# Samples on each side of an event or a peak in which its edges are looked for.
GUARD = 16
# The longest pause within a keyed pulse, in seconds. Mode S has 3 us after its preamble.
_LONGEST_PAUSE = 3.3e-6
# Where the canceller has found a pulse under this SNR, 15 dB, it may have missed others.
_FAINT = 30
# So it may where more pulses than the few that it learns from could not be subtracted.
_LEARNING = 6
# Otherwise one stretch in so many is searched, since that takes a tenth of the canceller's time.
_SPOT_CHECK = 16
# Measured pulses with under this share of an event's energy do not account for it.
_SCRAP = 0.25
# Bounds the share of the samples that is measured, where a link's bursts pass the threshold.
_MOST_PEAKS = 0.15
# Frequencies that are closer than this, in cycles per sample, may be of one pulse.
_SAME_CARRIER = 0.025
# An event accounts for a measured pulse if their energies are within this factor.
_SAME_ENERGY = 1.6
# Bounds memory where the canceller keeps learning new shapes.
_MOST_SHAPES = 64


def _peaks(held: HeldSamples, begin: int, end: int, link: float) -> tuple[Indices, RealArray]:
    """Where two samples together have the energy of a pulse, and that energy."""
    places, energies, start = [np.zeros(0, np.int64)], [np.zeros(0)], begin
    with np.errstate(all="ignore"):
        for piece in held.pieces(begin, end):
            squares = np.square(piece.view(np.float32))
            power = squares[::2] + squares[1::2]
            high = np.flatnonzero(power > LEAST_ENERGY / 2 * link)
            beside = np.maximum(
                power.take(high - 1, mode="clip"), power.take(high + 1, mode="clip")
            )
            top = (power[high] >= beside) & (power[high] + beside > LEAST_ENERGY * link)
            places.append(start + high[top])
            energies.append((power[high] + beside)[top])
            start += len(piece)
    return np.concatenate(places), np.concatenate(energies)


def _with_peaks(
    first: Indices, last: Indices, peaks: Indices, energies: RealArray, most: int
) -> tuple[Indices, Indices]:
    """The spans, and up to `most` more samples around the strongest peaks outside them."""
    outside = np.searchsorted(first, peaks, "right") == np.searchsorted(last, peaks, "right")
    peaks, energies = peaks[outside], energies[outside]
    begin, end = united(peaks - GUARD, peaks + GUARD)
    order = np.argsort(-np.maximum.reduceat(energies, np.searchsorted(peaks, begin)))
    order = order[np.cumsum((end - begin)[order]) <= most]
    return united(np.append(first, begin[order]), np.append(last, end[order]))


def _overlaps(words: Words, events: NDArray[np.void]) -> tuple[Indices, Indices]:
    """Each word and event that overlap, with a word's strongest event last."""
    half = words["width"] / 2
    first = np.searchsorted(words["centre"] + half, events["begin"])
    last = np.searchsorted(words["centre"] - half, events["end"])
    word, event = members(first, np.maximum(first, last))
    order = np.argsort(abs(events["gain"])[event], kind="stable")
    return word[order], event[order]


class Detector:
    """Remembers the canceller's shapes, for the pulses that are too weak to measure."""

    def __init__(self, rate: float) -> None:
        self.shapes: dict[int, ComplexArray] = {}
        # Whether the canceller left strong pulses in the latest stretch.
        self.has_missed = False
        self._stretches = itertools.count()
        self._lags: dict[int, float] = {}
        self._longest_pause = _LONGEST_PAUSE * rate

    def note(self, report: RadarReport) -> None:
        """Keep the shapes of a report."""
        for radar in report.radars:
            self.shapes.pop(radar.id, None)
            if 0 < abs(radar.pulse).max(initial=0) < np.inf:
                self.shapes[radar.id] = radar.pulse
        while len(self.shapes) > _MOST_SHAPES:
            oldest = next(iter(self.shapes))
            del self.shapes[oldest]
            self._lags.pop(oldest, None)

    def detect(
        self, held: HeldSamples, begin: int, end: int, events: NDArray[np.void], link: float
    ) -> Words:
        """In order. Those that are `UNTREATED` may be peaks of the link."""
        lengths = events["end"] - events["begin"]
        # The chips of a keyed pulse are measured together.
        pause = int(self._longest_pause)
        first, last = united(events["begin"] - GUARD, events["end"] + GUARD + pause)
        last -= pause
        faint = abs(events["gain"]) ** 2 < _FAINT * link * lengths
        struggles = faint.any() or np.count_nonzero(events["treatment"]) > _LEARNING
        if next(self._stretches) % _SPOT_CHECK == 0 or struggles or self.has_missed:
            most = int(_MOST_PEAKS * (end - begin))
            first, last = _with_peaks(first, last, *_peaks(held, begin, end, link), most)
        place = np.searchsorted(first, events["begin"], "right") - 1
        alone = (np.bincount(place)[place] == 1) & ((last - first)[place] == lengths + 2 * GUARD)
        fitted = alone & ~faint & (events["radar"] != 0) & (events["treatment"] == 0)
        parts, skipped = self._routine(held, events, fitted, link)
        first, last = np.delete(first, place[skipped]), np.delete(last, place[skipped])
        if len(first):
            parts.append(
                self._matched(self._measured(held, first, last, link), events[~skipped], link)
            )
        words = np.concatenate([np.zeros(0, WORD), *parts], dtype=WORD)
        # Those beyond the stretch are measured whole in the next, or were in the last.
        inside = (words["centre"] >= begin) & (words["centre"] < end)
        words = words[inside | (words["treatment"] != UNTREATED)]
        missed = (words["treatment"] == UNTREATED) & (words["source"] == FLAT)
        missed &= words["snr"] * words["width"] > 2 * LEAST_ENERGY
        self.has_missed = np.count_nonzero(missed) > _LEARNING
        return words[np.argsort(words["centre"], kind="stable")]

    def _measured(self, held: HeldSamples, first: Indices, last: Indices, link: float) -> Words:
        samples = held.read(list(zip(first.tolist(), last.tolist(), strict=True)))
        bounds = np.append(0, np.cumsum(last - first))
        return measure(samples, members(first, last)[0], bounds, link, self._longest_pause)

    def _routine(
        self, held: HeldSamples, events: NDArray[np.void], fitted: Mask, link: float
    ) -> tuple[list[Words], Mask]:
        """The words that follow from a few of the `fitted` events of each shape, and whose."""
        parts, done = [], np.zeros(len(events), bool)
        for shape in set(events["radar"][fitted].tolist()):
            own = np.flatnonzero(fitted & (events["radar"] == shape))
            if len(own) >= 3 * PROBES:
                few = events[own[probes(len(own))]]
                measured = self._measured(held, few["begin"] - GUARD, few["end"] + GUARD, link)
                if (words := extrapolated(events[own], measured, link)) is not None:
                    self._calibrate(measured, few)
                    parts.append(words)
                    done[own] = True
        return parts, done

    def _matched(self, words: Words, events: NDArray[np.void], link: float) -> Words:
        """Measured pulses with what was done to them, and the events that match none."""
        lengths, unknown = events["end"] - events["begin"], events["radar"] == 0
        word, event = _overlaps(words, events)
        words["treatment"][word] = events["treatment"][event]
        # What was measured under an event may be a mere scrap of its pulse.
        under = np.bincount(event, (words["power"] * words["width"])[word], len(events))
        covered = under > _SCRAP * (abs(events["gain"]) ** 2 - link * lengths * unknown).clip(0)
        apart = abs(wrapped(words["frequency"][word] - events["frequency"][event]))
        alike = covered[event] & (unknown[event] | (apart < _SAME_CARRIER + band(words)[word] / 2))
        word, event = word[alike], event[alike]
        words["treatment"][word] = events["treatment"][event]
        words["shape"][word] = events["radar"][event]
        self._calibrate(words[word], events[event])

        left = np.ones(len(events), bool)
        left[event] = False
        fits = self._of_events(events[left], link)
        fits["covered"] = covered[left]
        return np.concatenate([words, fits], dtype=WORD)

    def _calibrate(self, words: Words, events: NDArray[np.void]) -> None:
        """From measured pulses and their events, learn where a shape's centre lies."""
        excess = words["power"] * words["width"] / np.maximum(abs(events["gain"]) ** 2, 1e-300)
        whole = (words["source"] == FLAT) & (excess > 1 / _SAME_ENERGY) & (excess < _SAME_ENERGY)
        for shape in set(events["radar"][whole].tolist()) & self.shapes.keys():
            own = whole & (events["radar"] == shape)
            self._lags[shape] = middle(words["centre"][own] - events["time"][own])

    def _of_events(self, events: NDArray[np.void], link: float) -> Words:
        words = np.zeros(len(events), WORD)
        words["centre"] = (events["begin"] + events["end"] - 1) / 2
        words["width"] = np.maximum(events["end"] - events["begin"], 1)
        words["frequency"], words["treatment"] = events["frequency"], events["treatment"]
        words["shape"], words["source"] = events["radar"], SPAN
        for shape in set(events["radar"].tolist()) & self.shapes.keys():
            own = events["radar"] == shape
            word = measure_shape(self.shapes[shape], self._longest_pause)
            if shape in self._lags:
                words["centre"][own] = events["time"][own] + self._lags[shape]
            words["width"][own], words["sweep"][own] = word["width"], word["sweep"]
            words["source"][own] = FITTED
        # The gain of a span that was removed includes the link.
        snr = abs(events["gain"]) ** 2 / words["width"] / link - (events["radar"] == 0)
        words["snr"] = np.maximum(snr, 0.01)
        words["power"] = words["snr"] * link
        return words


def measure_shape(pulse: ComplexArray, longest_pause: float = 0) -> np.void:
    """The word of a learnt pulse, which has next to no noise."""
    padded = np.pad(pulse / abs(pulse).max(), GUARD).astype(np.complex64)
    places = np.arange(len(padded)) - GUARD
    words = measure(padded, places, np.array([0, len(padded)]), 1e-2, longest_pause)
    return words[np.argmax(words["power"] * words["width"])]
