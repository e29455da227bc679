# SPDX-License-Identifier: GPL-3.0-or-later
"""An 802.11a and n network: an access point and its stations, with frames that decode."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from gnuradio.coexist._wifi.mac import aggregate, data_frame, with_checksum
from gnuradio.coexist._wifi.rates import Rate
from gnuradio.coexist._wifi.transmitter import OVERSAMPLING, transmit

from .air import Air
from .choices import Choices
from .crowd import Crowd
from .signals import FINE, Samples

RATE = 20e6
# In samples: the gap before a reply, the least before a new exchange, and a slot of the backoff.
_SIFS, _DIFS, _SLOT = 320, 680, 180
# The first byte of a control frame, and how many follow it ahead of the checksum.
_ACK, _RTS, _CTS, _BLOCK_ACK = (0xD4, 9), (0xB4, 15), (0xC4, 9), (0x94, 27)


@lru_cache(256)
def _waveform(payload: bytes, rate: Rate, state: int, aggregated: bool) -> Samples:
    sent = transmit(payload, rate, state=state, aggregated=aggregated)
    return sent[:: OVERSAMPLING // FINE].astype(np.complex64)


@dataclass(frozen=True)
class _Habits:
    """Of one station. Some chips never reseed their scrambler, so a repeated frame is identical."""

    rate: Rate
    fixed_state: int
    usual_frame: bytes


class _Network:
    """Station 0 is the access point."""

    def __init__(self, choose: Choices, air: Air) -> None:
        self._air, self._rng, self.now = air, choose.rng, 0.0
        count = choose.integer("stations", 2, 16)
        back_offs_db = choose.pick("back_offs_db", ((6, 14), (6, 14), (2, 10), (-3, 4)))
        self._crowd = Crowd(choose, air, count, 18, back_offs_db, (0.1, 2.5))
        self._habits = [self._draw_habits(choose.about(f"station {n}")) for n in range(count)]
        self._repeated = choose.pick("repeated", (0, 0, 0.1, 0.5, 1))
        self._short = choose.uniform("short_frames", 0, 1)
        self._protected = choose.pick("rts", (0, 0, 0.3))
        self._acknowledged = choose.pick("acknowledged", (0, 0.9, 0.9, 1))
        self._beacon = b"\x80\0\0\0" + b"\xff" * 6 + self._rng.bytes(14)
        self._elements = self._rng.bytes(choose.integer("beacon_bytes", 40, 350))

    def _draw_habits(self, choose: Choices) -> _Habits:
        ht = choose.chance(0.4)
        rate = Rate(int(self._rng.integers(8)), ht, ht and choose.chance(0.3))
        choose.note("rate", rate.name)
        state = choose.integer("scrambler", 1, 127) if choose.chance(0.25) else 0
        return _Habits(rate, state, data_frame(self._rng, int(self._rng.integers(40, 1500)), 0))

    def _send(self, sender: int, rate: Rate, *frames: bytes) -> None:
        state = self._habits[sender].fixed_state or int(self._rng.integers(1, 128))
        joined = len(frames) > 1
        fine = _waveform(aggregate(frames) if joined else frames[0], rate, state, joined)
        self._air.send(self._crowd.stations[sender], self.now, fine)
        self._air.frames += frames
        self.now += len(fine) / FINE + _SIFS + self._rng.uniform(-4, 4)

    def _control(self, sender: int, peer: int, kind: tuple[int, int]) -> None:
        """At 6, 12 or 24 Mb/s."""
        rate = Rate(min(self._habits[sender].rate.index // 2 * 2, 4))
        frame = bytes([kind[0], 0, 0, 0, 2, 0, 0, 0, 0, peer]).ljust(1 + kind[1], b"\2")
        self._send(sender, rate, with_checksum(frame))

    def _frame(self, sender: int) -> bytes:
        if self._rng.random() < self._repeated:
            return self._habits[sender].usual_frame
        sizes = (40, 150) if self._rng.random() < self._short else (150, 1540)
        return data_frame(self._rng, int(self._rng.integers(*sizes)), len(self._air.frames))

    def beacon(self) -> None:
        stamp = round(self.now / RATE * 1e6).to_bytes(8, "little", signed=True)
        self._send(0, Rate(0), with_checksum(self._beacon + stamp + self._elements))

    def exchange(self) -> None:
        rng, sender = self._rng, self._crowd.next_sender()
        peer = 0 if sender else int(rng.integers(1, len(self._habits)))
        if rng.random() < self._protected:
            self._control(sender, peer, _RTS)
            self._control(peer, sender, _CTS)
        rate = self._habits[sender].rate
        count = int(rng.integers(2, 3 + rate.index)) if rate.ht and rng.random() < 0.3 else 1
        self._send(sender, rate, *(self._frame(sender) for _ in range(count)))
        if rng.random() < self._acknowledged:
            self._control(peer, sender, _BLOCK_ACK if count > 1 else _ACK)


def network(choose: Choices, length: int, oversampled: bool = False) -> Air:
    """From nearly idle to saturated. Unless `oversampled`, it suits ``WifiReceiver(20e6)``."""
    carrier = choose.pick("carrier", (2.437e9, 5.3e9, 5.6e9))
    air = Air(choose, length, RATE, carrier, 64, 16, snrs_db=(18, 42), oversampled=oversampled)
    stations, rng = _Network(choose, air), choose.rng
    idle = choose.log_uniform("mean_idle", 200, 50_000)
    # An access point sends a beacon every 102.4 ms for each of its networks.
    interval = 0.1024 * RATE / choose.pick("networks", (1, 2, 4, 8))
    stations.now, next_beacon = rng.uniform(-3000, 3000), rng.uniform(0, interval)
    while stations.now < air.duration:
        if stations.now >= next_beacon:
            stations.beacon()
            next_beacon += interval
        else:
            stations.exchange()
        stations.now += _DIFS - _SIFS + _SLOT * int(rng.integers(16)) + rng.exponential(idle)
    return air
