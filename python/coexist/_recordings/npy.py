# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files."""

import io
import math
import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from tokenize import TokenError
from typing import BinaryIO

from numpy.lib import format as npy

from .base import PipedRecording, Recording, empty, file_size, open_input
from .errors import RecordingError, warn, warn_truncated
from .matrix import Layout, layout_of, long_axes, stored_matrix
from .samples import SAMPLE_TYPES, SampleType
from .writer import Writer

# NumPy refuses longer headers too, but only after it has read them.
_HEADER_LIMIT = 10_000


def _read_header(name: str, stream: BinaryIO) -> tuple[SampleType, Layout]:
    try:
        if npy.read_magic(stream) == (1, 0):
            shape, column_major, dtype = npy.read_array_header_1_0(stream)
        elif int.from_bytes(stream.peek(4)[:4], "little") <= _HEADER_LIMIT:  # type: ignore[attr-defined]
            shape, column_major, dtype = npy.read_array_header_2_0(stream)
        else:
            raise ValueError("the header is too long")
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError) as error:
        raise RecordingError(f"{name} has no valid .npy header; save it with numpy.save") from error
    order = "be" if dtype.str[0] == ">" else "le"
    sample_type = SAMPLE_TYPES.get(f"cf{4 * dtype.itemsize}_{order}")
    possible = min(shape, default=0) >= 0 and math.prod(shape) * dtype.itemsize <= sys.maxsize
    if dtype.kind != "c" or not sample_type or len(long_axes(shape)) > 2 or not possible:
        raise RecordingError(
            f"{name} holds {dtype.name} of shape {shape}, not IQ; save a complex64 or complex128"
            " vector, or a matrix with a row for each antenna"
        )
    if 0 in shape:
        raise empty(name)
    return sample_type, layout_of(name, shape, column_major)


def _spooled(pipe: BinaryIO, stack: ExitStack) -> BinaryIO:
    """The rest of a pipe, in a temporary file."""
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    with pipe:
        shutil.copyfileobj(pipe, spool)
    spool.seek(0)
    return spool


def open_npy(path: Path | None) -> Recording:
    name, files = str(path or "standard input"), [path] if path else []
    with ExitStack() as stack:
        stream = stack.enter_context(open_input(path))
        if file_size(stream) == 0:
            raise empty(name)
        sample_type, layout = _read_header(name, stream)
        # The last antenna starts only when the others have ended.
        if layout.planar and file_size(stream) is None:
            stream = _spooled(stream, stack)
        stated = layout.antennas * layout.length * sample_type.size
        if (size := file_size(stream)) is None:
            piped = PipedRecording(name, stream, sample_type, None, layout.antennas, files=files)
            piped.stated = stated
            stack.pop_all()
            return piped
        if (spare := size - stream.tell() - stated) > 0:
            warn(f"{name} has {spare:,} bytes after its first array, which are not read")
        missing = -(min(spare, 0) // sample_type.size)
        if layout.planar and missing >= layout.length:
            raise RecordingError(
                f"{name} is truncated before the last of its {layout.antennas} antennas;"
                " save or copy it again"
            )
        recording = stored_matrix(name, stream, sample_type, layout, missing, files=files)
        if missing and recording.length:
            warn_truncated(name)
        stack.pop_all()
    return recording


class NpyWriter(Writer):
    rewinds = True

    def _begin(self) -> None:
        if not self.stream.seekable():
            raise RecordingError(f".npy cannot go to a pipe ({self.name}); use --out-format cf32")
        self._start = self.stream.tell()
        self.stream.write(self._header())

    def _finish(self) -> None:
        # Headers are padded to a multiple of 64 bytes, so this one takes 128 for any length.
        self._rewrite(self._start, self._header())
        if self.antennas > 1 and self.length <= self.antennas:
            warn(
                f"{self.name} has no more samples than antennas, so coexist will not read it back"
                " as it was written; use SigMF"
            )

    def _header(self) -> bytes:
        descr = f"{self.sample_type.component[0]}c{self.sample_type.size}"
        # In Fortran's order a row for each antenna is interleaved, and so can be streamed.
        several = self.antennas > 1
        shape = (self.antennas, self.length) if several else (self.length,)
        header = {"descr": descr, "fortran_order": several, "shape": shape}
        npy.write_array_header_1_0(stream := io.BytesIO(), header)
        return stream.getvalue()
