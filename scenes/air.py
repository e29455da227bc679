# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmitters and their paths to one receiver."""

from dataclasses import dataclass

import numpy as np
from gnuradio.coexist._model.arrays import complex_normal
from scipy.signal import firwin, oaconvolve

from .choices import Choices
from .signals import FINE, Samples, amplitude, interpolate, phasors, power


@dataclass(frozen=True)
class Station:
    """A transmitter, as the receiver sees it.

    Attributes:
        taps: Its level, its multipath and the receiver's anti-alias filter, at the `FINE` rate.
        saturation: Its amplifier's greatest amplitude, where a full symbol's rms is 1.
        clock_error: The share by which its oscillator is fast, against the receiver's.
        fading: The amplitude of a moving path against the rest, and its Doppler in hertz.
    """

    taps: Samples
    saturation: float
    clock_error: float
    fading: tuple[float, float]


@dataclass(frozen=True)
class Burst:
    """A transmission's place in the received samples, and its power there."""

    begin: int
    end: int
    power: float


class Air:
    """Adds up what the stations send, at the receiver's rate and before its noise.

    Args:
        length: In received samples. Other times are in the link's own samples, at `rate`.
        carrier: In hertz, which turns an oscillator's error into a frequency offset.
        snrs_db: The range from which the front end draws its noise.
        oversampled: Whether the receiver runs faster than the link, and perhaps off its centre.
    """

    def __init__(
        self,
        choose: Choices,
        length: int,
        rate: float,
        carrier: float,
        fft_len: int,
        cp_len: int,
        *,
        snrs_db: tuple[float, float],
        oversampled: bool,
    ) -> None:
        self.rate, self.fft_len, self.cp_len = rate, fft_len, cp_len
        self._choose, self._carrier, self.snrs_db = choose, carrier, snrs_db
        self.ratio, self.centre = 1.0, 0.0
        receiver = choose.about("receiver")
        if oversampled:
            self.ratio = receiver.pick("oversampling", (1.25, 25 / 23.04, 4 / 3, 1.6276, 2, 2.5, 4))
            if receiver.chance(0.4):
                self.centre = receiver.uniform("centre", -0.4, 0.4) * (1 - 1 / self.ratio)
        self.duration = int(length / self.ratio) + 1
        self.samples = np.zeros(length, np.complex64)
        self.bursts: list[Burst] = []
        self.frames: list[bytes] = []
        self._filter = firwin(49, min(self.ratio / FINE, 0.6), window=("kaiser", 6))

    def station(
        self,
        name: str,
        level_db: float,
        clock_ppm: float,
        back_offs_db: tuple[float, float],
        delay_spreads: tuple[float, float],
    ) -> Station:
        """Draw its amplifier's back-off and its rms delay spread within those ranges."""
        choose, rng = self._choose.about(name), self._choose.settings
        spread = FINE * choose.log_uniform("delay_spread", *delay_spreads)
        delays = np.rint(rng.exponential(spread, choose.integer("paths", 1, 20))).astype(int)
        paths = np.zeros(delays.max() - delays.min() + 1, complex)
        np.add.at(paths, delays - delays.min(), complex_normal(rng, len(delays)))
        if choose.chance(0.4):
            paths[0] += np.linalg.norm(paths) * amplitude(choose.uniform("direct_db", 0, 15))
        taps = np.convolve(paths, self._filter)
        taps *= amplitude(choose.note("level_db", level_db)) / np.linalg.norm(taps) / FINE**0.5
        fading = 0.0, 0.0
        if choose.chance(0.25):
            fading = choose.uniform("fading", 0.1, 0.9), choose.log_uniform("doppler", 2, 300)
        saturation = amplitude(choose.uniform("back_off_db", *back_offs_db))
        clock_error = 1e-6 * choose.note("clock_ppm", clock_ppm)
        return Station(taps.astype(np.complex64), saturation, clock_error, fading)

    def send(self, station: Station, start: float, fine: Samples) -> None:
        """Add a transmission at the `FINE` rate. What lies outside the recording is lost."""
        step = FINE * (1 + station.clock_error) / self.ratio
        origin = start * self.ratio - len(self._filter) // 2 / step
        last = origin + (len(fine) + len(station.taps) - 1) / step
        begin, end = max(int(np.ceil(origin)), 0), min(int(last), len(self.samples))
        if end <= begin:
            return
        # Rapp's amplifier, with a smoothness of 2.
        drive = (fine.real**2 + fine.imag**2) * station.saturation**-2
        fine = oaconvolve(fine / np.sqrt(np.sqrt(1 + drive * drive)), station.taps)
        times, rate = np.arange(begin, end), self.rate * self.ratio
        heard = interpolate(fine, (times - origin) * step)
        offset = self.centre + station.clock_error * self._carrier / rate
        heard *= phasors(offset * times + self._choose.rng.random())
        depth, doppler = station.fading
        if depth:
            heard *= 1 + depth * phasors(doppler / rate * times + doppler)
        self.samples[begin:end] += heard
        self.bursts.append(Burst(max(round(start * self.ratio), 0), end, power(heard)))
