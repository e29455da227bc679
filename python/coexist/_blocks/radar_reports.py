# SPDX-License-Identifier: GPL-3.0-or-later
"""The messages that describe a radar."""

import ctypes
import math
from typing import Any

import numpy as np
import pmt

from .._model.arrays import ComplexArray, RealArray
from .._model.ofdm import to_samples
from .._monitor.measures import level_db
from .._tracking.report import RadarReport, TrackedRadar

RADAR_PORT = pmt.intern("radar")
PULSE_PORT = pmt.intern("pulse")
_LARGEST_LONG = 2 ** (8 * ctypes.sizeof(ctypes.c_long) - 1) - 1

NO_RADAR = TrackedRadar(
    pri=math.nan,
    intervals=np.zeros(0),
    pulse_width=math.nan,
    isr_db=math.nan,
    code=np.zeros(0, complex),
    pulse=np.zeros(0, complex),
    delays=np.zeros(0),
    gains=np.zeros(0, complex),
    dopplers=np.zeros(0),
)


def strongest(report: RadarReport) -> TrackedRadar:
    """The first radar of a report, or `NO_RADAR`."""
    return report.radars[0] if report.radars else NO_RADAR


def count_value(count: int) -> Any:
    """A PMT integer, or a uint64 once it outgrows a C long, as on Windows and 32-bit systems."""
    return pmt.from_long(count) if count <= _LARGEST_LONG else pmt.from_uint64(count)


# pmt.to_pmt takes ten times as long over arrays.
def _complex(values: ComplexArray) -> Any:
    return pmt.init_c32vector(len(values), values.tolist())


def _real(values: RealArray) -> Any:
    return pmt.init_f64vector(len(values), values.tolist())


def vector_value(items: list[Any]) -> Any:
    """A PMT vector of PMTs."""
    vector = pmt.make_vector(len(items), pmt.PMT_NIL)
    for index, item in enumerate(items):
        pmt.vector_set(vector, index, item)
    return vector


def _extended(message: Any, **fields: Any) -> Any:
    for key, value in fields.items():
        message = pmt.dict_add(message, pmt.intern(key), value)
    return message


def _described(radar: TrackedRadar, level: float) -> Any:
    return _extended(
        pmt.make_dict(),
        id=count_value(radar.id),
        pri=pmt.from_double(radar.pri),
        intervals=_real(radar.intervals),
        pulse_width=pmt.from_double(radar.pulse_width),
        isr_db=pmt.from_double(radar.isr_db),
        level_db=pmt.from_double(level),
        code=_complex(radar.code),
        pulse=_complex(radar.pulse),
        delays=_real(radar.delays),
        gains=_complex(radar.gains),
        dopplers=_real(radar.dopplers),
        delay_profile=_real(radar.delay_profile),
    )


def radar_message(report: RadarReport, offset: int, fft_len: int | None = None) -> Any:
    """A dict of the report after item `offset`, with the strongest radar at the top level too.

    `fft_len` is that of the items if they are symbols, and None if they are raw samples.
    """
    radars = [_described(radar, level_db(radar, report, fft_len)) for radar in report.radars]
    return _extended(
        radars[0] if radars else _described(NO_RADAR, math.nan),
        offset=count_value(offset),
        state=pmt.intern(report.state),
        sample=count_value(report.sample),
        noise_var=pmt.from_double(report.noise_var),
        residue_db=pmt.from_double(report.residue_db),
        over_budget=count_value(report.over_budget),
        clipped=count_value(report.clipped),
        clipping_db=pmt.from_double(report.clipping_db),
        samp_rate=pmt.from_double(report.samp_rate or math.nan),
        radars=vector_value(radars),
    )


def pulse_message(interference: ComplexArray, offset: int) -> Any:
    """A PDU of the samples of what was taken from item `offset`, for a time sink."""
    return samples_message(to_samples(interference), offset)


def samples_message(samples: ComplexArray, offset: int) -> Any:
    """A PDU of finite samples, whose dict holds `offset`."""
    header = _extended(pmt.make_dict(), offset=count_value(offset))
    return pmt.cons(header, _complex(np.nan_to_num(samples)))
