# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings with a corrupt byte, which a reader must either read or refuse."""

import warnings

from gnuradio.coexist import RecordingError


def check_damaged_copies(rng, path, originals, read, within=None):
    """Write each original to `path` with one byte changed, often truncated too, and `read` it.

    The byte is one of the first `within`. Some copies must be read, and the rest refused in one
    line that names the file.
    """
    refusals = []
    for original in originals:
        data = bytearray(original)
        data[rng.integers(within or len(data))] = rng.integers(256)
        path.write_bytes(data[: rng.integers(2 * len(data))])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                read(path)
            except RecordingError as error:
                refusals.append(str(error))
    assert 0 < len(refusals) < len(originals)
    assert all(path.name in line and "\n" not in line for line in refusals)
