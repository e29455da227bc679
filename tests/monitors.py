# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages for the tests of radar_monitor."""

import math
from dataclasses import replace

import numpy as np
import pmt
from gnuradio import coexist
from gnuradio.coexist._blocks.radar_reports import radar_message

RATE = 20e6


def radar(number=1, level_db=20.0, rate=RATE, **changes):
    """A chirp of 10 us at 20 MS/s, which sweeps 4 MHz about +3 MHz."""
    times = np.arange(200) - 99.5
    pulse = np.exp(2j * np.pi * (0.15 * times + 0.0005 * times**2)) / 200**0.5
    known = coexist.TrackedRadar(
        pri=8000 / rate,
        intervals=np.array([8000 / rate]),
        pulse_width=200 / rate,
        isr_db=level_db - 16,
        code=pulse,
        pulse=pulse,
        delays=np.zeros(1),
        gains=np.array([(200 * 10 ** (level_db / 10)) ** 0.5], complex),
        dopplers=np.zeros(1),
        delay_profile=np.ones(1),
        id=number,
    )
    return replace(known, **changes)


def message(sample, *radars, state="locked", rate=RATE, residue_db=-30.0, **more):
    report = coexist.RadarReport(state, sample, 1.0, 0, rate, radars, residue_db, **more)
    return radar_message(report, sample)


def changed(dictionary, **values):
    for key, value in values.items():
        dictionary = pmt.dict_add(dictionary, pmt.intern(key), pmt.to_pmt(value))
    return dictionary


def unknown_radar():
    """Every figure is NaN."""
    nan = np.full(2, math.nan)
    arrays = dict.fromkeys(["intervals", "delays", "dopplers", "delay_profile"], nan)
    arrays |= dict.fromkeys(["pulse", "gains"], nan + 0j)
    return radar(pri=math.nan, pulse_width=math.nan, isr_db=math.nan, **arrays)


def deliver(monitor, port, *messages):
    """As the scheduler does, in the caller's thread."""
    for each in messages:
        monitor.msg_handlers[pmt.intern(port)](each)
