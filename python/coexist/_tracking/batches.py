# SPDX-License-Identifier: GPL-3.0-or-later
"""Joining, cutting and mixing the results of the raw canceller."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from . import spans
from .sample_cleaner import TREATMENTS, Batch

_SPAN_FIELDS = "subtracted", "blanked", "pulses", "excised"
_SUBTRACTED, _PARTLY, _BLANKED, _EXCISED = range(len(TREATMENTS))


def _batch(
    samples: NDArray[np.complex64],
    start: int,
    lists: Iterable[spans.Spans],
    events: NDArray[np.void],
) -> Batch:
    return Batch(samples, start, **dict(zip(_SPAN_FIELDS, lists, strict=True)), events=events)


def chained(parts: Sequence[NDArray[np.void]]) -> NDArray[np.void]:
    """Records of one type, end to end. ``np.concatenate`` takes long to compare the types."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), parts[0].dtype)


def join(batches: Sequence[Batch], samples: NDArray[np.complex64] | None = None) -> Batch:
    """Consecutive ones as one, whose `samples` the caller may have joined already."""
    lists = [spans.joined(getattr(each, name) for each in batches) for name in _SPAN_FIELDS]
    if samples is None:
        samples = np.concatenate([each.samples for each in batches])
    return _batch(samples, batches[0].start, lists, chained([each.events for each in batches]))


def cut(batch: Batch, place: int) -> tuple[Batch, Batch]:
    """The parts before a sample, and from it on."""
    count, events = place - batch.start, batch.events["begin"].searchsorted(place)
    before, after = zip(
        *(spans.split(getattr(batch, name), place) for name in _SPAN_FIELDS), strict=True
    )
    return (
        _batch(batch.samples[:count], batch.start, before, batch.events[:events]),
        _batch(batch.samples[count:], place, after, batch.events[events:]),
    )


def mix(batch: Batch, other: Batch, places: spans.Spans) -> Batch:
    """The batch, with another of the same samples in some places. Its samples are overwritten."""
    if not len(places):
        return batch
    for begin, end in places - batch.start:
        batch.samples[begin:end] = other.samples[begin:end]
    rest = np.r_[batch.start, places.ravel(), batch.end].reshape(-1, 2)
    lists = (
        spans.joined(
            [spans.common(getattr(batch, name), rest), spans.common(getattr(other, name), places)]
        )
        for name in _SPAN_FIELDS
    )
    return _batch(batch.samples, batch.start, lists, _mixed_events(batch.events, other, places))


def _mixed_events(events: NDArray[np.void], other: Batch, places: spans.Spans) -> NDArray[np.void]:
    """The batch's are kept, since a pulse may begin on one side of a border in each. The other's
    spans say what was done to them."""

    def under(some: spans.Spans, which: NDArray[np.void]) -> NDArray[np.bool_]:
        return spans.touched(some, which["begin"], which["end"])

    def within(which: NDArray[np.void]) -> NDArray[np.bool_]:
        return spans.touched(places, which["begin"], which["begin"] + 1)

    known = spans.joined([np.column_stack([events["begin"], events["end"]])])
    added = other.events[within(other.events) & ~under(known, other.events)]
    fitted, blanked, excised = (
        under(s, events) for s in (other.pulses, other.blanked, other.excised)
    )
    done = np.select(
        [fitted & (blanked | excised), blanked, excised], [_PARTLY, _BLANKED, _EXCISED], _SUBTRACTED
    )
    events, inside = events.copy(), within(events)
    events["treatment"][inside] = done[inside]
    kept = chained([events[~inside | blanked | under(other.subtracted, events)], added])
    return kept[np.argsort(kept["begin"], kind="stable")]
