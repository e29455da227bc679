# SPDX-License-Identifier: GPL-3.0-or-later
"""`cancel`: checks and scales the symbols, runs a method, and tidies what it found."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._model.arrays import ComplexArray, RealArray
from .._model.ofdm import QPSK, slice_qpsk
from .._model.pulse import subpulse_spectrum
from . import METHODS
from .interface import Problem, Radar

_NO_RADAR = Radar(np.zeros(0, complex), np.zeros(0), np.zeros(0, complex))


@dataclass(frozen=True)
class CancelResult:
    """What `cancel` found. For a batch, index any field by the row.

    Attributes:
        symbols: The decided constellation points, in the shape of ``received``.
        interference: The estimated radar, in the same shape. It is ``subpulse * code_spectrum *
            sum_of_echoes``, plus any short bursts that this model leaves unexplained.
        code: ``code_len`` taps of unit norm, the largest real and positive. A shorter code is
            padded with zeros at its end. All zero if there is no radar or the method has no model.
        delays: Each echo's delay in samples, from 0 up to N, strongest echo first.
        gains: Each echo's complex gain, against ``subpulse`` as it was given.
        noise_var: The variance of what is left on a carrier besides the data: the noise, and the
            error of the estimate. NaN if the method does not estimate it.
    """

    symbols: ComplexArray
    interference: ComplexArray
    code: ComplexArray
    delays: Any
    gains: Any
    noise_var: Any


def cancel(
    received: ArrayLike,
    channel: ArrayLike,
    code_len: int = 10,
    subpulse: str | ArrayLike = "flat",
    noise_var: float | None = None,
    method: str = "altmin",
    *,
    workers: int | None = None,
) -> CancelResult:
    """Separate a pulsed radar from QPSK-OFDM symbols, solving each symbol on its own.

    A symbol is ``channel * sent + subpulse * code_spectrum * sum_of_echoes + noise``, with carrier
    ``k`` at ``(k - N // 2) / N`` cycles a sample. In the paper's letters, ``received`` is r,
    ``channel`` H, ``subpulse`` xi, the code g, its length L, the gains c and the delays -N tau.

    Args:
        received: Carriers, ``(N,)`` or ``(n, N)``, with N from 16 to 8192, at any scale. A value
            that is not finite counts as zero, and affects only its own symbol.
        channel: The link's gain on each carrier, ``(N,)`` or the shape of ``received``.
        code_len: An upper bound on the length of the radar's code, in samples.
        subpulse: ``"flat"``, ``"rect"``, ``"paper-rect"``, or a spectrum of N values at any scale.
        noise_var: The noise variance on a carrier, or None to estimate it.
        method: ``"altmin"``, ``"dd-blanking"``, ``"blanking"`` or ``"none"``.
        workers: Threads for a batch; None for every core. The result does not depend on it.

    Raises:
        ValueError, TypeError: An argument is not as described.
    """
    solve = METHODS[_checks.choice("method", method, METHODS)]
    given = _checks.numbers("received", received)
    rows, taps = _rows(given, channel)
    fft_len = rows.shape[1]
    spectrum = subpulse_spectrum(subpulse, fft_len)
    code_len = _checks.code_len(code_len, fft_len)
    if noise_var is not None:
        noise_var = _checks.number("noise_var", noise_var, 0)
    workers = _cores() if workers is None else _checks.integer("workers", workers, 1)

    scale = _unit(np.maximum(_peak(rows), _peak(taps)))
    pulse_scale = _unit(_peak(spectrum))
    problem = Problem(
        received=(rows / scale[:, None]).astype(np.complex64),
        channel=(taps / scale[:, None]).astype(np.complex64),
        subpulse=(spectrum / pulse_scale).astype(np.complex64),
        code_len=code_len,
        noise_var=None if noise_var is None else np.minimum(noise_var / scale / scale, 1e6),
        workers=workers,
    )
    estimate = solve(problem)

    dtype = np.result_type(given.dtype, np.complex64)
    matched = (problem.received - estimate.interference) * problem.channel.conj()
    symbols = QPSK[slice_qpsk(matched)].astype(dtype).reshape(given.shape)
    found = estimate.radars or [_NO_RADAR] * len(rows)
    with np.errstate(over="ignore", invalid="ignore"):
        interference = np.nan_to_num((estimate.interference * scale[:, None]).astype(dtype))
        left = (np.nan if estimate.noise_var is None else estimate.noise_var) * scale * scale
        radars = [
            _tidy(radar, unit / pulse_scale, code_len, fft_len)
            for radar, unit in zip(found, scale, strict=True)
        ]
    if given.ndim == 1:
        return CancelResult(symbols, interference[0], *radars[0], float(left[0]))
    return CancelResult(
        symbols,
        interference,
        np.array([radar.code for radar in radars], complex).reshape(-1, code_len),
        tuple(radar.delays for radar in radars),
        tuple(radar.gains for radar in radars),
        left,
    )


def _rows(received: ComplexArray, channel: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
    """Symbols and channel as finite ``(n, N)`` arrays."""
    low, high = _checks.MIN_FFT_LEN, _checks.MAX_FFT_LEN
    if received.ndim not in (1, 2) or not low <= received.shape[-1] <= high:
        raise ValueError(
            f"received must have shape (N,) or (n, N) with N from {low} to {high}, "
            f"not {received.shape}"
        )
    taps = _checks.numbers("channel", channel)
    _checks.channel(taps, received.shape)
    rows = np.atleast_2d(np.where(np.isfinite(received), received, 0)).astype(complex)
    return rows, np.broadcast_to(taps.astype(complex), rows.shape)


def _peak(values: ComplexArray) -> RealArray:
    peak: RealArray = np.maximum(abs(values.real), abs(values.imag)).max(axis=-1)
    return peak


def _unit(peak: RealArray) -> RealArray:
    """A power of two near each peak: dividing by it rounds nothing."""
    unit: RealArray = np.ldexp(1.0, np.clip(np.frexp(peak)[1], -1000, 1000))
    return unit


def _tidy(radar: Radar, unit: float, code_len: int, fft_len: int) -> Radar:
    """Fix the scale and phase that code and gains share, and order the echoes."""
    code = np.zeros(code_len, complex)
    if not radar.code.any():
        return _NO_RADAR._replace(code=code)
    code[: len(radar.code)] = radar.code
    magnitude = abs(code)
    largest = magnitude.argmax()
    shared = code[largest] * np.sqrt(magnitude @ magnitude) / magnitude[largest]
    order = np.argsort(-abs(radar.gains), kind="stable")
    gains = radar.gains[order].astype(complex) * (shared * unit)
    return Radar(code / shared, radar.delays[order] % fft_len, gains)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
