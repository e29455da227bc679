# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata: decoding it within limits, checking it, and turning captures into tags."""

import json
import math
import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from itertools import pairwise
from typing import IO, Any

from .base import Metadata, Tag
from .channel_fields import CHANNELS
from .errors import RecordingError, warn
from .rates import parse_rate
from .samples import SAMPLE_TYPES, SampleType

# Together these keep parsed metadata within about 200 MB.
MAX_BYTES = 32 << 20
MAX_VALUES = 1_200_000
# The specification's own fields nest five deep.
MAX_DEPTH = 32

COLLECTION = ".sigmf-collection"
START = "core:sample_start"
_INDEX = "core:global_index"
# Times that resolve this share of a sample are exact.
_EXACT = 0.05
_DATETIME = re.compile(r"(.{10}[T ]\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([+-]\d\d):?(\d\d))?", re.IGNORECASE)


def invalid(name: str, cause: str) -> RecordingError:
    return RecordingError(f"{name}: {cause}; correct the metadata")


def _too_much(name: str, limit: str) -> RecordingError:
    return RecordingError(f"{name} is past the limit for metadata of {limit}; trim it")


def _check_depth(name: str, document: Any) -> None:
    level = [document]
    for _ in range(MAX_DEPTH):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    if level:
        raise _too_much(name, f"{MAX_DEPTH} levels of nesting depth")


def load_json(name: str, stream: IO[bytes]) -> Any:
    data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise _too_much(name, f"{MAX_BYTES >> 20} MiB in size")
    if sum(map(data.count, (b",", b"[", b"{"))) > MAX_VALUES:
        raise _too_much(name, f"{MAX_VALUES:,} values")
    if not data.strip():
        raise RecordingError(f"{name} is empty; restore the metadata")
    try:
        # Given bytes, json tells UTF-8, 16 and 32 apart, with or without a byte-order mark.
        return json.loads(data)
    except RecursionError:
        raise _too_much(name, f"{MAX_DEPTH} levels of nesting depth") from None
    except UnicodeDecodeError as error:
        raise RecordingError(
            f"{name} is neither UTF-8 nor UTF-16 (at byte {error.start}); save it as UTF-8"
        ) from error
    except ValueError as error:
        raise invalid(name, f"not valid JSON ({error})") from error


def whole_number(name: str, fields: Metadata, key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not int or not 0 <= value < 2**63:
        raise invalid(name, f"{key} is {value!r:.40}, not a whole number from 0 up")
    return value


def load_metadata(name: str, stream: IO[bytes]) -> Metadata:
    """The document, with all three sections, and every segment placed and in order."""
    document = load_json(name, stream)
    if isinstance(document, dict) and "collection" in document:
        raise RecordingError(f"{name} is a SigMF collection; end its name in {COLLECTION}")
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise invalid(name, "there is no 'global' object, so this is not SigMF")
    _check_depth(name, document)
    for section in "captures", "annotations":
        segments = document[section] = document.get(section) or []
        if not isinstance(segments, list) or not all(isinstance(s, dict) for s in segments):
            raise invalid(name, f"'{section}' is not a list of objects")
        if section == "captures" and any(START not in s for s in segments[1:]):
            raise invalid(
                name, f"a capture after the first has no {START}, so its place is unknown"
            )
        offset = whole_number(name, document["global"], "core:offset")
        for segment in segments:
            segment[START] = whole_number(name, segment, START, offset)
        segments.sort(key=lambda segment: segment[START])
    return document


def origin(metadata: Metadata) -> int:
    """The index of the first sample. Writers differ on whether indices include core:offset."""
    offset = int(metadata["global"].get("core:offset", 0))
    captures = metadata["captures"]
    return offset if not captures or captures[0].get(START, 0) >= offset else 0


def stored_channels(name: str, fields: Metadata) -> int:
    if not (channels := whole_number(name, fields, CHANNELS, 1)):
        raise invalid(name, f"{CHANNELS} is 0, so it has no channels")
    return channels


def stored_type(name: str, fields: Metadata, given: SampleType | None) -> SampleType:
    datatype = fields.get("core:datatype")
    key = re.sub(r"(?<=8)_[lb]e$", "", str(datatype).strip().lower())
    real = re.match(r"r[fiu]\d", key)
    # Two real channels may be I and Q, which a complex type would deal out to two antennas.
    if given and not (real and stored_channels(name, fields) > 1):
        return given
    if not isinstance(datatype, str):
        raise invalid(name, "core:datatype is missing or is not text")
    if real:
        raise RecordingError(
            f"{name} holds real samples ({datatype:.20}), not IQ; convert it to a complex type"
        )
    if f"{key}_le" in SAMPLE_TYPES:
        raise invalid(name, f"core:datatype {key} has no byte order, as {key}_le has")
    if key not in SAMPLE_TYPES:
        raise invalid(name, f"core:datatype {datatype!r:.40} is not a type such as cf32_le")
    return SAMPLE_TYPES[key]


def stored_rate(name: str, fields: Metadata) -> float | None:
    value = fields.get("core:sample_rate")
    try:
        return None if value is None else parse_rate(value)
    except RecordingError:
        raise invalid(name, f"core:sample_rate is {value!r:.40}, not a positive number") from None


def check_extensions(name: str, fields: Metadata) -> None:
    extensions = fields.get("core:extensions")
    for each in extensions if isinstance(extensions, list) else ():
        if isinstance(each, dict) and each.get("optional") is False:
            warn(
                f"{name} requires the SigMF extension {each.get('name')!r:.40}, which coexist"
                " does not know; the samples are read by the core fields alone, perhaps wrongly"
            )


def _time(text: Any) -> tuple[int, float]:
    match = _DATETIME.fullmatch(str(text).strip())
    if not match:
        raise ValueError(text)
    moment = datetime.fromisoformat(match[1] + (f"{match[3]}:{match[4]}" if match[3] else ""))
    moment = moment.replace(tzinfo=moment.tzinfo or timezone.utc)
    return int(moment.timestamp()), float(match[2] or 0)


def datetime_text(whole: int, fraction: float) -> str | None:
    """An rx_time tag as core:datetime, in enough digits to count samples; None past year 9999."""
    with suppress(OverflowError):
        carry, picoseconds = divmod(round(fraction * 1e12), 10**12)
        moment = datetime(1970, 1, 1) + timedelta(seconds=whole + carry)
        return f"{moment.isoformat()}.{picoseconds:012}Z"
    return None


def _frequency(value: Any) -> float:
    if not math.isfinite(frequency := float(value)):
        raise ValueError(value)
    return frequency


def capture_tags(name: str, metadata: Metadata, rate: float | None) -> list[Tag]:
    """The tags that a USRP source would have put at the start of each capture."""
    tags = [] if rate is None else [Tag(0, "rx_rate", rate)]
    first = origin(metadata)
    unread = set()
    for capture in metadata["captures"]:
        for field, key, convert in (
            ("core:datetime", "rx_time", _time),
            ("core:frequency", "rx_freq", _frequency),
        ):
            try:
                if capture.get(field) is not None:
                    tags.append(Tag(capture[START] - first, key, convert(capture[field])))
            except (ValueError, TypeError, OverflowError):  # noqa: PERF203
                unread.add(field)
    for field in sorted(unread):
        warn(f"{name}: {field} is not in SigMF's form, so it gives no tag")
    return tags


def _stamp(capture: Metadata) -> tuple[Fraction, Fraction]:
    """A capture's time, and the value of its last digit."""
    text = str(capture.get("core:datetime")).strip()
    whole, match = _time(text)[0], _DATETIME.fullmatch(text)
    digits = (match and match[2]) or "."
    return whole + Fraction(f"0{digits[:40]}0"), Fraction(1, 10 ** (len(digits[:40]) - 1))


def _lost(before: Metadata, after: Metadata, rate: float | None) -> int | None:
    """The samples lost between two captures. Raises ValueError if their tags say as much."""
    count, indices = after[START] - before[START], [each.get(_INDEX) for each in (before, after)]
    if indices[0] is None and before[START] == 0:
        indices[0] = 0
    if isinstance(indices[0], int | float) and isinstance(indices[1], int | float):
        lost = int(indices[1]) - int(indices[0]) - count
        return lost if lost >= 0 else None
    (first, step), (second, other_step) = _stamp(before), _stamp(after)
    if rate is None or (error := max(step, other_step) * Fraction(rate)) < _EXACT:
        raise ValueError
    return 0 if abs((second - first) * Fraction(rate) - count) < error else None


def capture_gaps(metadata: Metadata, rate: float | None) -> dict[int, int | None]:
    """The gaps that core:global_index gives, or times with too few digits to count samples."""
    gaps = {}
    for before, after in pairwise(metadata["captures"]):
        with suppress(ValueError, OverflowError):
            gaps[after[START] - origin(metadata)] = _lost(before, after, rate)
    return gaps
