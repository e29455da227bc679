# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads damaged copies of a folder's recordings, under caps on memory and processor time.

    python mutants.py FOLDER COUNT SEED

Each subfolder holds one recording, which its file `name` names. Prints JSON for each: how many
copies were read and how many refused, and what went wrong with the others.
"""

import json
import re
import resource
import signal
import struct
import sys
import tarfile
import traceback
import warnings
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
from gnuradio.coexist._recordings import RecordingError, create_recording, open_recording
from gnuradio.coexist._recordings.gaps import gaps_in
from scipy.io import loadmat  # noqa: F401  (so that loading it is not charged to a mutant)

SPARE_MEMORY = 256 << 20
# Of processor time, so that a busy machine does not matter. A mutant takes a millisecond or so.
SECONDS = 10
EDGES = (0, 1, 7, 0x7F, 0xFF, 0x7FFF, 0xFFFF, 1 << 24, 2**31 - 1, 2**31, 2**32 - 1)
FLOATS = (0.0, -1.0, 5e-324, 1e-300, 1e19, 1e308, np.inf, np.nan)
WORDS = b'-1 0 1e999 1e-320 NaN 99999999999999999999999 null true "" [] {} [[1]] "\\ud800" 0.5'
TOKEN = re.compile(rb'-?\d[\d.e+-]*|"[^"\n]*"')


def mutated(rng, original):
    data = bytearray(original)
    for _ in range(rng.integers(1, 4)):
        # Headers lie at the ends, and most of an archive is padding.
        used = np.flatnonzero(np.frombuffer(data, np.uint8)).tolist() or [0]
        near = [used, used[:150], used[-150:], range(min(len(data), 300) + 1)][rng.integers(4)]
        at, order = near[rng.integers(len(near))], "<>"[rng.integers(2)]
        match rng.integers(9):
            case 0 | 1:
                data[at : at + 1] = rng.bytes(1)
            case 2 | 3:
                at -= at % 4 * rng.integers(2)
                data[at : at + 4] = struct.pack(f"{order}I", rng.choice(EDGES))
            case 4:
                at -= at % 8 * rng.integers(2)
                data[at : at + 8] = struct.pack(f"{order}d", rng.choice(FLOATS))
            case 5:
                del data[at : at + rng.choice([1, 8, 100, len(data)])]
            case 6:
                data[at:at] = data[at : at + rng.integers(1, 30)] * rng.choice([1, 2, 500])
            case _:
                if spans := [each.span() for each in TOKEN.finditer(data)]:
                    data[slice(*spans[rng.integers(len(spans))])] = rng.choice(WORDS.split())
    return data


def with_checksums(name, data):
    """Mends the checksums that would turn most mutants away at the door."""
    if name.endswith(".sdriq"):
        data[28:32] = struct.pack("<I", zlib.crc32(data[:28]))
    for at in range(0, len(data) - 511, 512):
        if data[at + 257 : at + 262] == b"ustar":
            data[at + 148 : at + 156] = b"%06o\0 " % tarfile.calc_chksums(data[at : at + 512])[0]
    return data


def use(path, write):
    """As a command would. Metadata that is read must be fit to write, too."""
    with open_recording(path, need_rate=False) as recording:
        gaps_in(recording)
        count = sum(block.shape[-1] for block in recording.blocks())
        assert recording.length in (None, count)
        for name in ("out.sigmf-meta", "out.wav") * write:
            with create_recording(path.parent.parent / name, rate=1e6, like=recording) as writer:
                writer.write(np.ones(9))
                writer.annotate(1, 2, "pulse")


def outcome(path, write):
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        use(path, write)
    except RecordingError as error:
        text = str(error)
        clear = str(path.parent) in text and "; " in text and "\n" not in text
        misplaced = "permissions" in text or "more memory" in text
        return "refused" if clear and not misplaced else text
    except Exception:
        return traceback.format_exc(-3)
    return "read"


def main(folder, count, seed):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    # NumPy's, of odd spellings of a type in a .npy header.
    warnings.simplefilter("ignore", DeprecationWarning)
    warnings.simplefilter("ignore", FutureWarning)
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + SPARE_MEMORY,) * 2)
    results = {}
    for case in sorted(each for each in folder.iterdir() if each.is_dir()):
        print(case.name, file=sys.stderr, flush=True)
        path, rng = case / (case / "name").read_text(), np.random.default_rng(seed)
        original, results[case.name] = path.read_bytes(), Counter()
        for index in range(count):
            path.write_bytes(with_checksums(path.name, mutated(rng, original)))
            results[case.name][outcome(path, index % 8 == 0)] += 1
        path.write_bytes(original)
    print(json.dumps(results))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
