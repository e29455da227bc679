# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF pairs and archives."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .archives import PackedRecording, members, unpacking
from .base import Metadata, Recording, StoredRecording, whole_samples
from .errors import RecordingError, warn
from .samples import SampleType
from .sigmf_meta import (
    START,
    capture_tags,
    check_extensions,
    invalid,
    load_metadata,
    origin,
    stored_channels,
    stored_rate,
    stored_type,
    whole_number,
)

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
ARCHIVES = (ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def pair_file(path: Path, suffix: str) -> Path:
    """One file of a pair that is named by either file or by its stem, in any letter case."""
    if path.suffix.lower() == suffix:
        return path
    stem = path.stem if path.suffix.lower() in (META, DATA) else path.name
    usual = path.parent / (stem + suffix)
    if usual.exists() or not path.parent.is_dir():
        return usual
    others = path.parent.glob("*.[sS][iI][gG][mM][fF]-*")
    return next((p for p in others if p.stem == stem and p.suffix.lower() == suffix), usual)


def _spans(name: str, metadata: Metadata, size: int, width: int) -> list[tuple[int, int]]:
    """The runs of samples between the captures' headers."""
    size -= whole_number(name, metadata["global"], "core:trailing_bytes")
    first = origin(metadata)
    spans = []
    position = sample = 0
    for capture in metadata["captures"]:
        header = whole_number(name, capture, "core:header_bytes")
        count = capture[START] - first - sample
        if count and position + count * width > size:
            warn(f"{name} is truncated: its samples end before its last capture starts")
            break
        if header:
            spans.append((position, count))
            position += count * width + header
            sample += count
    return [*spans, (position, whole_samples(name, size - position, width))]


def _recording(
    name: str, metadata: Metadata, data: Any, size: int, files: list[Path], given: SampleType | None
) -> Recording:
    sample_type = stored_type(name, metadata["global"], given)
    check_extensions(name, metadata["global"])
    rate = stored_rate(name, metadata["global"])
    antennas = stored_channels(name, metadata["global"])
    spans = _spans(name, metadata, size, antennas * sample_type.size)
    tags = capture_tags(name, metadata, rate)
    return (PackedRecording if len(files) == 1 else StoredRecording)(
        name,
        data,
        sample_type,
        spans,
        antennas,
        rate=rate,
        files=files,
        metadata=metadata,
        tags=tags,
    )


def _dataset(name: str, metadata: Metadata) -> str | None:
    """The name of the file of samples, where it is not the usual one."""
    if metadata["global"].get("core:metadata_only") is True:
        raise RecordingError(f"{name} is metadata only; name a recording that has samples")
    dataset = metadata["global"].get("core:dataset")
    if dataset is not None and not (
        isinstance(dataset, str) and dataset.isprintable() and Path(dataset).name == dataset
    ):
        raise invalid(name, "core:dataset must name a file in the same folder")
    return dataset


def describing_file(path: Path) -> Path | None:
    """The metadata beside a file of any extension, if its core:dataset names that file."""
    meta = pair_file(path.with_suffix(DATA), META)
    if not meta.is_file():
        return None
    with suppress(RecordingError), meta.open("rb") as stream:
        if load_metadata(str(meta), stream)["global"].get("core:dataset") == path.name:
            return meta
    return None


def _open_pair(path: Path, stack: ExitStack, given: SampleType | None) -> Recording:
    meta = pair_file(path, META)
    if path.exists() and not meta.exists():
        raise RecordingError(
            f"{meta} is missing; put it beside {path.name}, or give --format and --rate"
        )
    with meta.open("rb") as stream:
        metadata = load_metadata(str(meta), stream)
    dataset = _dataset(str(meta), metadata)
    data = meta.parent / dataset if dataset else pair_file(path, DATA)
    if not data.is_file():
        raise RecordingError(f"{data} is missing; put it beside {meta.name}")
    samples = stack.enter_context(data.open("rb"))
    return _recording(str(path), metadata, samples, data.stat().st_size, [meta, data], given)


def _open_archive(path: Path, stack: ExitStack, given: SampleType | None) -> Recording:
    with unpacking(path):
        files = members(path, stack)
        metas = [name for name in files if name.suffix.lower() == META]
        if len(metas) != 1:
            raise RecordingError(f"{path} holds {len(metas)} recordings; unpack it and name one")
        with files[metas[0]].open() as stream:
            metadata = load_metadata(str(path), stream)
        wanted = (metas[0].stem + DATA).lower(), (_dataset(str(path), metadata) or "").lower()
        data = [files[n] for n in files if n.parent == metas[0].parent and n.name.lower() in wanted]
        if not data:
            raise RecordingError(f"{path} holds no {DATA} file; pack it again with its samples")
        samples = data[0].open()
    return _recording(str(path), metadata, samples, data[0].size, [path], given)


def open_sigmf(path: Path, sample_type: SampleType | None = None) -> Recording:
    """A `sample_type` takes the place of the stated one."""
    with ExitStack() as stack:
        packed = path.name.lower().endswith(ARCHIVES)
        recording = (_open_archive if packed else _open_pair)(path, stack, sample_type)
        recording.resources.enter_context(stack.pop_all())
    return recording
