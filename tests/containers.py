# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of other programs' recordings, laid out from their formats' descriptions."""

import io
import json
import struct
import tarfile
import warnings
import zipfile
import zlib

import numpy as np
from gnuradio import coexist
from scipy.io import savemat

RATE = 20e6


def read(path, size=1000, **options):
    """All the samples, and the closed recording."""
    with coexist.open_recording(path, need_rate=False, **options) as recording:
        return np.hstack(list(recording.blocks(size))), recording


def read_warned(path, **options):
    """The same, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return *read(path, **options), [str(each.message) for each in caught]


def tar(files, mode="w", layout=tarfile.PAX_FORMAT):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode=mode, format=layout) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return stream.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return stream.getvalue()


def sigmf(data, datatype, fields=(), stem="a", **sections):
    """The files of a pair."""
    fields = {"core:datatype": datatype, "core:sample_rate": RATE, **dict(fields)}
    text = json.dumps({"global": fields, **sections}, indent=1)
    return {f"{stem}.sigmf-meta": text.encode(), f"{stem}.sigmf-data": data}


def wav(data, bits, encoding=1, chunks=b""):
    form = struct.pack("<HHIIHH", encoding, 2, int(RATE), int(RATE) * bits // 4, bits // 4, bits)
    body = b"WAVEfmt \x10\0\0\0" + form + chunks + b"data" + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


def sdriq(data, bits=16):
    header = struct.pack("<IQQII", int(RATE), 5_600_000_000, 1_700_000_000, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + data


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def mat(variables, **options):
    savemat(stream := io.BytesIO(), variables, **options)
    # The header's text holds the time of day.
    data = stream.getvalue()
    return data if options.get("format") == "4" else b"MATLAB 5.0 MAT-file".ljust(116) + data[116:]


def iq_tar(data, kind, count, prologue="", **fields):
    fields = {
        "Samples": count,
        "Clock": RATE,
        "Format": "complex",
        "DataType": kind,
        "DataFilename": f"a.complex.1ch.{kind}",
        "UserData": "<RohdeSchwarz><CenterFrequency>5.18e9</CenterFrequency></RohdeSchwarz>",
    } | fields
    body = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    text = f'<?xml version="1.0"?>{prologue}<RS_IQ_TAR_FileFormat>{body}</RS_IQ_TAR_FileFormat>'
    return tar({f"a.complex.1ch.{kind}": data, "a.xml": text.encode(), "view.xslt": b"<a/>"})


def blue(data, code, head="<", order="<", kind=1000, size=None, keywords=True, detached=False):
    """Tuned to 5.18 GHz, and begun a quarter of a second into 2020."""
    names = {"<": b"EEEI", ">": b"IEEE"}
    header = bytearray((b"BLUE" + names[head] + names[order]).ljust(512, b"\0"))
    body = b"" if detached else data + bytes(-len(data) % 512)
    extended = keywords * b"".join(
        struct.pack(f"{head}ihbcd8s", 24, 16, len(key), b"D", value, key)
        for key, value in [(b"GAIN", 3), (b"RF_FREQ", 5.18e9)]
    )
    struct.pack_into(f"{head}i", header, 12, detached)
    place = 1 + len(body) // 512, len(extended), 0 if detached else 512
    stated = len(data) if size is None else size
    struct.pack_into(f"{head}iiddi2s", header, 24, *place, stated, kind, code.encode())
    struct.pack_into(f"{head}d", header, 56, 1_577_836_800 + 631_152_000)
    struct.pack_into(f"{head}ddi", header, 256, 0.25, 1 / RATE, 1)
    return bytes(header) + body + extended


def vita49(data, order=">", words=100):
    """Signal packets with a stream's number and a time, and a context packet before each fifth."""
    packets = []
    for count, at in enumerate(range(0, len(data) - 4 * words + 1, 4 * words)):
        if count % 5 == 0:
            packets.append(
                struct.pack(f"{order}6I", 0x40000006 | count // 5 % 16 << 16, 9, *[0] * 4)
            )
        header = 0x10400000 | count % 16 << 16 | words + 3
        packets.append(struct.pack(f"{order}3I", header, 9, 1000) + data[at : at + 4 * words])
    return b"".join(packets)
