# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio does to the signal at its antenna, in the order in which it does it."""

import numpy as np
from scipy.signal import firwin, lfilter, oaconvolve

from .agc import settle
from .air import Air
from .choices import Choices
from .signals import Gains, Samples, amplitude, phasors, power

# Samples between the values of the oscillator's phase, which is slow.
_PHASE_STEP = 16


def _phase_noise(choose: Choices, count: int, rate: float) -> Samples:
    """That of a phase-locked loop: flat up to its bandwidth, then falling."""
    rms = choose.log_uniform("phase_noise_degrees", 0.2, 3) / 360
    pole = np.exp(-2 * np.pi * choose.log_uniform("loop_hz", 1e3, 1e5) * _PHASE_STEP / rate)
    kicks = choose.rng.standard_normal(count // _PHASE_STEP + 2)
    turns = lfilter([rms * np.sqrt(1 - pole**2)], [1, -pole], kicks)
    return phasors(np.interp(np.arange(count) / _PHASE_STEP, np.arange(len(turns)), turns))


def _channel_filter(choose: Choices, air: Air, samples: Samples) -> Samples:
    """It colours the noise too."""
    width = min(choose.uniform("filter_width", 0.85, 1.1) / air.ratio, 0.98)
    taps = firwin(choose.pick("filter_taps", (15, 31, 63, 127)), width)
    shifted = taps * phasors(air.centre * np.arange(len(taps)))
    return oaconvolve(samples, shifted.astype(np.complex64))[len(taps) // 2 :][: len(samples)]


def _gain_steps(choose: Choices, count: int) -> Gains:
    """A slow gain control, or a hand on the knob."""
    dwell = round(choose.log_uniform("gain_dwell", 5e4, 1e6))
    most_db = choose.uniform("gain_steps_db", 1, 10)
    gains = 10 ** (choose.rng.uniform(-most_db, most_db, count // dwell + 2) / 40)
    return gains.astype(np.float32).repeat(dwell)[choose.rng.integers(dwell) :][:count]


def _converter(choose: Choices, samples: Samples) -> Samples:
    """Its gain is set by the peaks: mostly under the rail, and at times so that a few clip."""
    parts = samples.view(np.float32)
    if choose.chance(0.2):
        rail = float(np.quantile(abs(parts[::7]), 1 - choose.log_uniform("clipped", 1e-5, 3e-3)))
    else:
        rail = float(abs(parts).max()) * amplitude(choose.uniform("headroom_db", 0, 12))
    levels = 2 ** (choose.pick("bits", (8, 12, 12, 14, 16)) - 1)
    return np.rint(parts * (levels / rail)).clip(-levels, levels - 1).view(np.complex64)


def receive(choose: Choices, air: Air, settling: bool) -> Samples:
    """At unit mean power. The noise is drawn against a station at 0 dB, sending full symbols."""
    choose, count = choose.about("receiver"), len(air.samples)
    noise_db = -choose.uniform("snr_db", *air.snrs_db)
    samples = choose.rng.standard_normal(2 * count, np.float32).view(np.complex64)
    samples *= amplitude(noise_db) * 0.5**0.5
    samples += air.samples
    if choose.chance(0.5):
        samples *= _phase_noise(choose, count, air.rate * air.ratio)
    if choose.chance(0.15):
        tone = phasors(choose.uniform("spur", -0.5, 0.5) * np.arange(count))
        samples += amplitude(noise_db + choose.uniform("spur_over_noise_db", -20, 5)) * tone
    if choose.chance(0.4):
        samples = _channel_filter(choose, air, samples)
    if settling:
        samples = settle(choose.about("agc"), air, samples, noise_db)
    elif choose.chance(0.15):
        samples *= _gain_steps(choose, count)
    image, offset = np.exp(2j * np.pi * choose.rng.random(2)).tolist()
    if choose.chance(0.5):
        samples += image * amplitude(choose.uniform("image_db", -50, -25)) * samples.conj()
    if choose.chance(0.4):
        samples += offset * amplitude(noise_db + choose.uniform("dc_over_noise_db", -15, 15))
    if choose.chance(0.7):
        samples = _converter(choose, samples)
    return samples * power(samples) ** -0.5
