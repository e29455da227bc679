# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11 receiver for arrays."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._model.arrays import ComplexArray
from .._native import core
from .._tracking.core_owner import CoreOwner
from .._tracking.profile import ProfileSource, RadarProfile, learnt_by, load_into, profile_from
from .._tracking.report import LONGEST_SKIP, RadarReport, Reporter, Snapshot, skip_clock
from .._tracking.sample_cleaner import sample_row, unit_pulse
from .._tracking.stamps import Gap
from .channel import Channel
from .rates import BANDWIDTHS, RATES, is_bandwidth

RETRIES, MOST_RETRIES = 8, 100
# Hertz: two oscillators that are each within 20 ppm at 5.9 GHz, and a margin.
_LARGEST_OFFSET = 250e3
# The same in cycles per sample, for a narrow channel. Beyond it the carriers leave the channel.
WIDEST_SEARCH = 0.08


@dataclass(frozen=True)
class WifiFrame:
    """A MAC frame.

    Attributes:
        data: Its bytes, with the four of the checksum at the end.
        sample: Its preamble's first sample, counting all that were given from 0.
        bit_rate: Bits per second.
        encoding: From 0 for BPSK at rate 1/2 to 7 for 64-QAM at rate 3/4 or 5/6.
        mcs: For 802.11n, and otherwise None.
        short_guard: Whether it had 802.11n's short guard interval.
        aggregated: Whether it came in an A-MPDU, whose frames share all but their `data`.
        snr_db: On the used carriers, in the symbols that no pulse disturbed.
        freq_offset: Of its carrier from the channel's centre, in hertz.
        channel: On 64 carriers in shifted order, with zero on the unused ones.
        pulse_hit: Whether a pulse lay on it.
        retried: Whether it failed at first, and passed once the radar had been fitted again.
        level_db: Its power without the noise, against samples of amplitude 1.
        checksum_ok: False only among the `bad_frames`, if those were asked for.
        rescued: Whether it would have been lost without cancelling.
    """

    data: bytes
    sample: int
    bit_rate: float
    encoding: int
    mcs: int | None
    short_guard: bool
    aggregated: bool
    snr_db: float
    freq_offset: float
    channel: NDArray[np.complex64]
    pulse_hit: bool
    retried: bool
    level_db: float = math.nan
    checksum_ok: bool = True
    rescued: bool = False


@dataclass(frozen=True)
class WifiCounts:
    """What became of the frames so far.

    Attributes:
        delivered: MAC frames whose checksum held.
        retried: Those of them that needed a retry.
        bad_checksum: MAC frames whose checksum failed.
        bad_header: Preambles with no valid header.
        unsupported: Transmissions in a format that is not read.
        cut_off: Transmissions within which the samples ended, or some were lost.
        ac: Those of the unsupported that are 802.11ac.
        ax: Those that are 802.11ax.
        be: Those that are 802.11be or later.
    """

    delivered: int = 0
    retried: int = 0
    bad_checksum: int = 0
    bad_header: int = 0
    unsupported: int = 0
    cut_off: int = 0
    ac: int = 0
    ax: int = 0
    be: int = 0


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def channel_width(samp_rate: float, bandwidth: float | None) -> float:
    """That of a receiver with these arguments."""
    if bandwidth is not None:
        return _checks.positive("bandwidth", bandwidth)
    rate = _checks.positive("samp_rate", samp_rate)
    return rate if is_bandwidth(rate) else min(rate, BANDWIDTHS[-1])


class WifiReceiver(CoreOwner):
    """Receive 802.11a, g, p and n under a radar. The frames do not depend on how the input is cut.

    It first decodes the samples as they were received, so cancelling can only add frames. It can
    be copied and pickled.

    Args:
        samp_rate: Samples per second.
        cancel: Whether to take radars out. Without, it is a plain receiver to compare with.
        retries: The most rounds of fitting the radar again, for a frame that fails.
        bandwidth: The channel's width. None is `samp_rate`, or 20e6 if that is less.
        offset: Hertz by which the channel lies above the samples' centre.
        bad_frames: Whether to return the frames whose checksum fails too.
        profile: A `RadarProfile` or its file, whose radars are cancelled from their first pulse.
    """

    _core: core.WifiReceiver

    def __init__(
        self,
        samp_rate: float,
        *,
        cancel: bool = True,
        retries: int = RETRIES,
        bandwidth: float | None = None,
        offset: float = 0.0,
        bad_frames: bool = False,
        profile: ProfileSource = None,
    ) -> None:
        self._width = channel_width(samp_rate, bandwidth)
        self._channel = Channel(samp_rate, self._width, offset)
        self._make_core(
            core.WifiReceiver,
            _checks.flag("cancel", cancel),
            _checks.integer("retries", retries, 0, MOST_RETRIES),
            True,
            min(_LARGEST_OFFSET / self._width, WIDEST_SEARCH),
            _checks.flag("bad_frames", bad_frames),
        )
        self._rates = {
            (rate.ht, rate.index, rate.short_guard): (rate.bit_rate(self._width), rate.encoding)
            for rate in RATES.values()
        }
        self._reporter = Reporter(unit_pulse)
        self.set_profile(profile)

    def set_profile(self, profile: ProfileSource) -> None:
        """Replace the pulses that it recognises at first sight."""
        given = profile_from(profile)
        with self._lock:
            load_into(self._core.canceller(), given, self._width)

    def profile(self) -> RadarProfile:
        """The pulses that it was given and all that it has learnt, at the channel's rate."""
        with self._lock:
            return learnt_by(self._core.canceller(), None, self._width)

    def process(self, samples: ArrayLike) -> list[WifiFrame]:
        """Take the next samples, and return the frames that are done. Any not finite count as 0."""
        given = sample_row(samples)
        with self._lock:
            return self._receive(self._channel.process(given))

    def flush(self, *, ended: bool = True) -> list[WifiFrame]:
        """Return the frames that are held. Unless the samples have `ended`, a cut one can go on."""
        ended = _checks.flag("ended", ended)
        with self._lock:
            frames = self._receive(self._channel.flush(ended=ended))
            return frames + self._frames(self._core.flush(ended))

    def skip(self, samples: int | None) -> list[WifiFrame]:
        """Flush, and declare a gap: so many samples, or None for an unknown number."""
        lost = 0 if samples is None else _checks.integer("samples", samples, 0, LONGEST_SKIP)
        with self._lock:
            frames = self.flush()
            for each in self._channel.skip(Gap(lost, samples is not None)).skips:
                skip_clock(self._core.canceller(), each)
        return frames

    def counts(self) -> WifiCounts:
        """What became of the frames so far."""
        with self._lock:
            return WifiCounts(*self._core.counts())

    def report(self) -> RadarReport:
        """The state and the radars."""
        return self._snapshot().report()

    def _snapshot(self) -> Snapshot:
        with self._lock:
            canceller = self._core.canceller()
            return self._reporter.snapshot(canceller, canceller.link_power(), 0, self._width)

    def _pulses(self) -> tuple[NDArray[np.void], int]:
        """The events of the core's latest call, and the channel's samples that are cleaned."""
        with self._lock:
            return self._core.events(), self._core.cleaned()

    def _has_learnt(self) -> bool:
        """Whether it knows any pulse better than its profile did."""
        with self._lock:
            return self._core.canceller().settled() > 0

    def _receive(self, samples: ComplexArray) -> list[WifiFrame]:
        return self._frames(self._core.process(samples))

    def _frames(self, rows: Iterable[tuple[Any, ...]]) -> list[WifiFrame]:
        frames = []
        for data, sample, ht, index, short, aggregated, *measured in rows:
            snr, offset, channel, hit, again, power, damaged, rescued = measured
            bit_rate, encoding = self._rates[ht, index, short]
            frames.append(
                WifiFrame(
                    data=data,
                    sample=self._channel.place(sample),
                    bit_rate=bit_rate,
                    encoding=encoding,
                    mcs=index if ht else None,
                    short_guard=short,
                    aggregated=aggregated,
                    snr_db=_decibels(snr),
                    freq_offset=offset * self._width,
                    channel=channel,
                    pulse_hit=hit,
                    retried=again,
                    level_db=_decibels(power),
                    checksum_ok=not damaged,
                    rescued=rescued,
                )
            )
        return frames
