# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to 802.11 frames, received under a radar."""

from collections.abc import Iterable

import pmt

from .. import _checks
from .._model.arrays import ComplexArray
from .._tracking.profile import ProfileSource
from .._wifi.receiver import RETRIES, WifiCounts, WifiFrame, WifiReceiver, channel_width
from .._wifi.tuning import Tuning
from .holding import FLUSH_TIMEOUT
from .profiles import ProfiledBlock, ProfileTarget
from .radar_reports import RADAR_PORT, radar_message
from .reporting import RadarGetters
from .time_tags import FREQ_KEY, TIME_KEY, GapFinder, plain_value
from .wifi_pdus import frame_pdu

FRAME_PORT, BAD_PORT = pmt.intern("out"), pmt.intern("bad")
# Samples between messages on the radar: 19 per second at 20 MS/s, which a display can follow.
REPORT_INTERVAL = 1 << 20
# Samples of the channel. Any frame that is yet to be delivered began more recently than this.
_LONGEST_WAIT = 1 << 21


class wifi_rx(RadarGetters, ProfiledBlock):
    """Receive 802.11a, g, p and n under a radar, as `WifiReceiver` does.

    Port ``out`` publishes a PDU for each frame whose checksum holds, port ``bad`` one for each
    whose checksum fails, and port ``radar`` the estimate of the radar. The getters never wait, and
    may be called from any thread.

    Args:
        samp_rate: Samples per second.
        cancel: Whether to take radars out. Without, it is a plain receiver to compare with.
        retries: The most rounds of fitting the radar again, for a frame that fails.
        frequency: The stream's centre frequency, for the PDUs, until an ``rx_freq`` tag gives it.
        flush_timeout: Seconds without input after which the frames held back go out; or None.
        bandwidth: The channel's width. None is `samp_rate`, or 20e6 if that is less.
        offset: Hertz by which the channel lies above the stream's centre.
        profile: A `RadarProfile` or its file, whose radars are cancelled from their first pulse.
        save_profile: A file for what was learnt, which is written as the flowgraph ends.
    """

    def __init__(
        self,
        samp_rate: float = 20e6,
        *,
        cancel: bool = True,
        retries: int = RETRIES,
        frequency: float = 0.0,
        flush_timeout: float | None = FLUSH_TIMEOUT,
        bandwidth: float | None = None,
        offset: float = 0.0,
        profile: ProfileSource = None,
        save_profile: ProfileTarget = None,
    ) -> None:
        self._width = channel_width(samp_rate, bandwidth)
        self._receiver = WifiReceiver(
            samp_rate,
            cancel=cancel,
            retries=retries,
            bandwidth=self._width,
            offset=offset,
            bad_frames=True,
            profile=profile,
        )
        super().__init__(0, [FRAME_PORT, RADAR_PORT, BAD_PORT], gives_samples=False)
        self._keep_profile(self._receiver, save_profile)
        self.set_frequency(frequency)
        self.set_flush_timeout(flush_timeout)
        self._samp_rate, self._offset = float(samp_rate), float(offset)
        self._gaps, self._tuning = GapFinder(1, 0), Tuning(samp_rate)
        self._latest, self._counts = self._receiver._snapshot(), WifiCounts()
        # Our own counts: GNU Radio's start again when a flowgraph is unlocked.
        self._taken = self._released = self._next_report = 0

    def set_frequency(self, frequency: float) -> None:
        """Set the stream's centre frequency, for the PDUs."""
        self._frequency = _checks.number("frequency", frequency, 0)

    def counts(self) -> WifiCounts:
        """What became of the frames, as of the latest batch."""
        return self._counts

    def delivered(self) -> int:
        """How many PDUs have gone out on port ``out``."""
        return self._counts.delivered

    def take(self, received: ComplexArray) -> None:
        """Receive the batch in runs that end at each gap."""
        first, count = self.nitems_read(0), len(received)
        tags = self.get_tags_in_range(0, first, first + count)
        for tag in tags:
            if pmt.eq(tag.key, TIME_KEY) or pmt.eq(tag.key, FREQ_KEY):
                place = self._taken + tag.offset - first
                self._tuning.add(place, str(tag.key), plain_value(tag.value))
        row = 0
        for end, gap in sorted(self._gaps.gaps(tags, first, count, self._samp_rate).items()):
            self._send(self._receiver.process(received[row:end]))
            for samples in gap.skips:
                self._send(self._receiver.skip(samples))
            row = end
        self._send(self._receiver.process(received[row:]))
        self._taken += count
        # Drops old marks, which would otherwise accumulate while no frame arrives.
        self._tuning.at(self._taken - round(_LONGEST_WAIT * self._samp_rate / self._width))
        self._update(self._taken > self._next_report)

    def release(self) -> None:
        """Send the frames that are held."""
        self._send(self._receiver.flush(ended=self._ended))
        self._released = self._taken
        self._update(True)

    def holding(self) -> bool:
        """Whether frames may be held."""
        return self._taken > self._released

    def _send(self, frames: Iterable[WifiFrame]) -> None:
        for frame in frames:
            if frame.checksum_ok or self._heard(BAD_PORT):
                mark = self._tuning.at(frame.sample)
                centre = self._frequency if mark.frequency is None else mark.frequency
                pdu = frame_pdu(frame, mark, centre and centre + self._offset, self._width)
                self.message_port_pub(FRAME_PORT if frame.checksum_ok else BAD_PORT, pdu)

    def _update(self, due: bool) -> None:
        before, self._latest = self._latest, self._receiver._snapshot()
        self._counts = self._receiver.counts()
        self._log_clipping()
        if (due or self._latest.state != before.state) and self._heard(RADAR_PORT):
            self.message_port_pub(RADAR_PORT, radar_message(self.report(), self._taken - 1))
            self._next_report = self._taken + REPORT_INTERVAL
