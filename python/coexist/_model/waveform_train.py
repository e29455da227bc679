# SPDX-License-Identifier: GPL-3.0-or-later
"""A `RadarWaveform` as one receiver samples it."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .. import _checks
from . import draws
from .antenna_train import at_antennas
from .arrays import ComplexArray, RealArray
from .beam import Beam
from .echoes import make_echoes
from .imperfections import Clutter, Group, Jitter
from .multipath import Antennas, make_antennas
from .presets import radar_waveform
from .pulse_train import FramedSamples
from .radar import Radar
from .radar_pulse import MAX_HERTZ
from .radar_waveform import RadarWaveform
from .shapes import Chips, Coded, Msk, Sampled, Shape
from .timing import MAX_PRI
from .waveform import chip_spectrum

# The receiver's filter is flat up to here, and falls as a raised cosine to nothing at 1/2.
PASSBAND = 0.45
# Samples kept on each side of a pulse, by when that filter has rung down to -110 dB.
_TAIL = 256
# Bounds the transform of one pulse: 100 us at 40 GS/s.
_MAX_SPAN = 1 << 22
_FRAME_LEN = 1 << 16
# These give a delay of half a sample to -140 dB.
_TERMS = 13


def intervals_at(waveform: RadarWaveform, samp_rate: float) -> ArrayLike:
    """The waveform's intervals in samples, for `Radar.pri`."""
    # Rounded, so that 1428 us at 20 MS/s is a whole number of samples.
    intervals = np.round(waveform.intervals * _checks.positive("samp_rate", samp_rate), 9)
    if intervals.min() < 1 or intervals.max() > MAX_PRI:
        raise ValueError(
            f"samp_rate must put the pulses of {waveform.name!r} from 1 to {MAX_PRI:g} samples "
            f"apart, not {samp_rate!r}"
        )
    return intervals


def coded_waveform(radar: Radar, samp_rate: float) -> RadarWaveform:
    """The radar's code as a waveform, for pulses that have to be drawn one by one."""
    shape = Coded(radar.code / abs(radar.code).max(), chip_spectrum(radar.subpulse), samp_rate)
    return RadarWaveform("code", {}, np.ones(1), np.zeros(1), (shape,))


class WaveformTrain(FramedSamples):
    """The pulses of `waveform`, with the schedule, echoes, beam and level of `radar`.

    Each is filtered from its exact spectrum, so what lies outside the band is lost and never
    aliased.
    """

    def __init__(
        self, radar: Radar, waveform: RadarWaveform, samp_rate: float, freq_offset: float
    ) -> None:
        self.radar, self._shapes, self._rate = radar, waveform._shapes, samp_rate
        self._fresh_codes = waveform._fresh_codes
        offset = _checks.number("freq_offset", freq_offset, -MAX_HERTZ, MAX_HERTZ)
        self._carriers = waveform.frequencies + offset
        span = math.ceil(waveform.durations.max() * samp_rate * radar.jitter.widest) + 2 * _TAIL
        if span > _MAX_SPAN:
            raise ValueError(
                f"samp_rate must make a pulse at most {_MAX_SPAN} samples long, not {span}"
            )
        # Odd, so that no bin sits on the band's edge.
        self._size = scipy.fft.next_fast_len(span)
        while self._size % 2 == 0:
            self._size = scipy.fft.next_fast_len(self._size + 1)
        self._f = scipy.fft.fftfreq(self._size)
        self._spectra: dict[tuple[Shape, float], ComplexArray] = {}
        energy = samp_rate * float(np.mean([shape.energy for shape in self._shapes]))
        self._scale = radar.scale(energy) / math.sqrt(energy)
        super().__init__(max(_FRAME_LEN, 4 * self._size))

    def _cut(self, shape: Shape, carrier: float, stretch: float = 1.0) -> ComplexArray:
        f = scipy.fft.fftshift(self._f)
        spectrum = stretch * self._rate * shape.spectrum(stretch * (f * self._rate - carrier))
        # Samples that fit the band have been through a receiver's filter already.
        fits = isinstance(shape, Sampled | Coded) and shape.rate + 2 * abs(carrier) <= self._rate
        if not fits:
            spectrum *= np.sin(np.pi / 2 * np.minimum((0.5 - abs(f)) / (0.5 - PASSBAND), 1)) ** 2
        return scipy.fft.ifftshift(spectrum).astype(np.complex64)

    def _spectrum(self, number: int) -> ComplexArray:
        """That of the pulse with this number, as it leaves at time 0."""
        place, jitter, seed = number % len(self._shapes), self.radar.jitter, self.radar.seed
        shape, carrier = self._shapes[place], self._carriers[place]
        if self._fresh_codes and isinstance(shape, Chips | Msk):
            bits = draws.uniform((seed, draws.CODES), number, 1, len(shape.code))[0] < 0.5
            shape = replace(shape, code=tuple(np.where(bits, 1, -1).tolist()))
        elif not jitter.distorts:
            if (shape, carrier) not in self._spectra:
                self._spectra[shape, carrier] = self._cut(shape, carrier)
            return self._spectra[shape, carrier]
        frequency, stretch = jitter.distortion(seed, number)
        spectrum = self._cut(shape, carrier + frequency * self._rate, stretch)
        if jitter.phase_noise:
            length = stretch * shape.duration * self._rate
            phases = jitter.phases(seed, number, self._size - _TAIL, length)
            # The tail ahead of the pulse is at the end of the transform.
            turns = np.exp(1j * np.pad(phases, (0, _TAIL)))
            spectrum = scipy.fft.fft(scipy.fft.ifft(spectrum) * turns)
        return spectrum

    def _render(self, origin: int) -> ComplexArray:
        size = self._size
        # A margin on each side takes the pulses that straddle the frame's ends.
        frame = np.zeros(self.frame_len + 2 * size, np.complex64)
        for pulses, times, gains in self.radar.paths(origin, size - _TAIL, self.frame_len + _TAIL):
            places = (pulses.first % len(self._shapes) + np.arange(len(times))) % len(self._shapes)
            carriers = self._carriers[places]
            turns = np.zeros(len(times))
            for carrier in np.unique(carriers):
                tone = pulses.turns(Fraction(carrier) / Fraction(self._rate))
                turns = np.where(carriers == carrier, tone, turns)
            turned = gains * np.exp(2j * np.pi * turns)[:, None]
            for row in range(len(times)):
                near = (times[row] >= _TAIL - size) & (times[row] < self.frame_len + _TAIL + 1)
                if near.any():
                    first, echoes = self._echoes(
                        self._spectrum(pulses.first + row), times[row, near], turned[row, near]
                    )
                    frame[first + size :][: len(echoes)] += self._scale * echoes
        return frame[size:-size]

    def _echoes(
        self, spectrum: ComplexArray, times: RealArray, gains: ComplexArray
    ) -> tuple[int, ComplexArray]:
        """The sum of a pulse's arrivals, and the number of its first sample."""
        wholes = np.floor(times).astype(int)
        places, parts = wholes - wholes.min(), times - wholes
        total = np.zeros(places.max() + self._size, complex)
        slope = -2j * np.pi * self._f
        if len(times) <= _TERMS:
            for place, part, gain in zip(places, parts, gains, strict=True):
                pulse = scipy.fft.ifft(spectrum * np.exp(slope * (_TAIL + part)))
                total[place : place + self._size] += gain * pulse
            return wholes.min() - _TAIL, total
        # A power series in the fractional delays, so that the cost does not grow with their number.
        length = scipy.fft.next_fast_len(len(total))
        term, summed = spectrum * np.exp(slope * (_TAIL + 0.5)), np.zeros(length, complex)
        for order in range(_TERMS):
            taps = np.zeros(length, complex)
            np.add.at(taps, places, gains * (parts - 0.5) ** order)
            summed += scipy.fft.fft(taps) * scipy.fft.fft(scipy.fft.ifft(term), length)
            term = term * slope / (order + 1)
        return wholes.min() - _TAIL, scipy.fft.ifft(summed)[: len(total)]


def waveform_train(
    waveform: RadarWaveform,
    samp_rate: float,
    freq_offset: float,
    antennas: Antennas,
    **behaviour: Any,
) -> FramedSamples:
    """The waveform at the antennas. `behaviour` holds the fields of `Radar` from `echoes` on."""
    pri = intervals_at(waveform, samp_rate)
    radar = Radar(np.ones(1, complex), "flat", pri, level_db=0.0, **behaviour)
    return at_antennas(
        radar, antennas, lambda each: WaveformTrain(each, waveform, samp_rate, freq_offset)
    )


def render_radar(
    waveform: str | RadarWaveform,
    samp_rate: float,
    count: int,
    *,
    start: int = 0,
    pulse_power_db: float = 0.0,
    freq_offset: float = 0.0,
    delays: ArrayLike = (0.0,),
    gains: ArrayLike = 1.0,
    dopplers: ArrayLike = 0.0,
    random_phase: bool = False,
    seed: int = 0,
    scatterers: int = 0,
    clutter_spread: float = 50.0,
    clutter_fall_db: float = 0.0,
    clutter_db: float = -6.0,
    clutter_correlation: float = 0.99,
    time_jitter: float = 0.0,
    level_jitter_db: float = 0.0,
    freq_jitter: float = 0.0,
    width_jitter: float = 0.0,
    phase_noise: float = 0.0,
    agility: float = 0.0,
    group_delays: ArrayLike = (0.0,),
    group_code: ArrayLike | None = 1.0,
    scan_period: float | None = None,
    scan_depth_db: float = 30.0,
    dwell: float | None = None,
    sidelobe_db: float = 27.0,
    antennas: int = 1,
    delay_spread: float | None = None,
) -> ComplexArray:
    """`count` ``complex64`` samples of a radar, as `radar_clutter_source` sends them.

    With several `antennas` the shape is ``(antennas, count)``.

    Args:
        waveform: A preset's name, or the result of `radar_waveform` or `recorded_waveform`.
        samp_rate: The receiver's samples per second.
        count: Samples to return.
        start: The first of them. Pulse 0 leaves at sample 0, and the radar was on before that.
        pulse_power_db: The peak power of the strongest echo, before the receiver's filter.
        freq_offset: The radar's centre, in hertz from the receiver's.
        delays: Each echo's delay in samples; may be fractional.
        gains: Complex gains, relative to each other.
        dopplers: Shifts in cycles per sample, applied pulse by pulse.
        random_phase: Give each pulse a random phase, which its echoes share.
        seed: Draws the phases, fresh codes, clutter, jitter, multipath and a named preset's values.

    The arguments from `scatterers` on are those of `radar_clutter_source`.
    """
    seed = _checks.integer("seed", seed, 0)
    if not isinstance(waveform, RadarWaveform):
        waveform = radar_waveform(waveform, seed)
    rate = _checks.positive("samp_rate", samp_rate)
    train = waveform_train(
        waveform,
        rate,
        freq_offset,
        make_antennas(antennas, delay_spread, rate),
        echoes=make_echoes(delays, gains, dopplers),
        beam=Beam(scan_period, scan_depth_db, dwell, sidelobe_db),
        phase_seed=seed if _checks.flag("random_phase", random_phase) else None,
        pulse_power_db=_checks.number("pulse_power_db", pulse_power_db),
        clutter=Clutter(
            scatterers, clutter_spread, clutter_fall_db, clutter_db, clutter_correlation
        ),
        jitter=Jitter(
            time_jitter, level_jitter_db, freq_jitter, width_jitter, phase_noise, agility
        ),
        group=Group(group_delays, group_code),
        seed=seed,
    )
    return train.samples(_checks.integer("start", start), _checks.integer("count", count, 0))
