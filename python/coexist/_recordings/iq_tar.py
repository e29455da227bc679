# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's .iq.tar: a tar archive of an XML description and a file of samples."""

from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from .archives import Member, PackedRecording, members, unpacking
from .base import Recording
from .errors import RecordingError, warn, warn_truncated
from .rates import hertz
from .samples import RAW_FORMATS, SampleType

IQ_TAR = "iq.tar"
# An analyser adds previews, of some tens of kilobytes.
_MAX_XML = 4 << 20
_TYPES = {"int8": "ci8", "int16": "ci16", "int32": "ci32", "float32": "cf32", "float64": "cf64"}


def _damaged(path: Path, cause: str) -> RecordingError:
    return RecordingError(f"{path} is not a readable .iq.tar file: {cause}; save or copy it again")


class _Builder(ElementTree.TreeBuilder):
    def doctype(self, *_: object) -> None:
        # Its entities could expand without bound.
        raise ValueError("it has a DOCTYPE")


def _description(path: Path, files: dict[PurePosixPath, Member]) -> dict[str, str]:
    """The text of the first element of each name, at any depth."""
    found = [member for name, member in files.items() if name.suffix.lower() == ".xml"]
    if len(found) != 1:
        raise _damaged(path, f"it holds {len(found)} XML files, not one")
    if found[0].size > _MAX_XML:
        raise _damaged(path, f"its XML passes {_MAX_XML >> 20} MiB")
    with found[0].open() as stream:
        text = stream.read()
    try:
        root = ElementTree.fromstring(text, ElementTree.XMLParser(target=_Builder()))
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise _damaged(path, f"its XML is invalid ({error!s:.80})") from error
    # The root's own children come last, so that the user's data cannot hide them.
    elements = [*reversed(list(root.iter())), *root]
    return {each.tag.rpartition("}")[2]: (each.text or "").strip() for each in elements}


def _stated_type(path: Path, fields: dict[str, str]) -> SampleType:
    if (form := fields.get("Format", "complex").lower()) != "complex":
        raise RecordingError(f"{path} holds {form!r:.20} values, not IQ; save it as complex")
    if (name := fields.get("DataType", "").lower()) not in _TYPES:
        raise _damaged(path, f"its DataType is {name!r:.20}, not one of {', '.join(_TYPES)}")
    return RAW_FORMATS[_TYPES[name]]


def _whole_number(path: Path, fields: dict[str, str], key: str, default: str = "") -> int:
    if not ((text := fields.get(key, default)).isdecimal() and len(text) < 20):
        raise _damaged(path, f"its {key} is {text!r:.20}, not a whole number")
    return int(text)


def _count(path: Path, stated: int, present: int) -> int:
    """The samples to read, of those that are present."""
    if 0 < present < stated:
        warn_truncated(path)
    elif present > stated:
        warn(f"{path} states {stated:,} samples and holds {present:,}; all are read")
    return present


def open_iq_tar(path: Path, sample_type: SampleType | None) -> Recording:
    """A `sample_type` takes the place of the stated one."""
    with ExitStack() as stack, unpacking(path):
        files = members(path, stack)
        fields = _description(path, files)
        stated, wanted = _stated_type(path, fields), fields.get("DataFilename", "")
        sample_type = sample_type or stated
        data = next((member for name, member in files.items() if name.name == wanted), None)
        if data is None:
            raise _damaged(path, f"its DataFilename, {wanted!r:.80}, is not in it")
        if not (antennas := _whole_number(path, fields, "NumberOfChannels", "1")):
            raise _damaged(path, "its NumberOfChannels is 0")
        present = data.size // (antennas * sample_type.size)
        spans = [(0, _count(path, _whole_number(path, fields, "Samples"), present))]
        recording = PackedRecording(
            str(path),
            data.open(),
            sample_type,
            spans,
            antennas,
            rate=hertz(fields.get("Clock")),
            files=[path],
        )
        recording.describe_start(frequency=hertz(fields.get("CenterFrequency")))
        recording.resources.enter_context(stack.pop_all())
    return recording
