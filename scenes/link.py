# SPDX-License-Identifier: GPL-3.0-or-later
"""A link that was drawn, and the kinds that draw them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .air import Air, Burst
from .choices import Choices
from .front_end import receive
from .signals import Samples


@dataclass(frozen=True)
class Link:
    """A recording with no radar. Printing it shows what was drawn.

    Attributes:
        samples: Of unit mean power.
        rate: Samples per second.
        fft_len: In these samples, and so fractional if the receiver has a rate of its own.
        cp_len: The usual prefix, likewise.
        bursts: The transmissions. A cell's downlink is one.
        frames: For Wi-Fi, the MAC frames that were sent.
    """

    samples: Samples
    rate: float
    fft_len: float
    cp_len: float
    bursts: tuple[Burst, ...]
    frames: tuple[bytes, ...]
    drawn: str

    def __str__(self) -> str:
        numerology = f"FFT {self.fft_len:g} and prefix {self.cp_len:g} at {self.rate / 1e6:g} MS/s"
        return f"{numerology}, {len(self.bursts)} transmissions\n{self.drawn}"


@dataclass(frozen=True)
class LinkKind:
    """Traffic of one kind through a random front end, which may have a `settling` AGC."""

    traffic: Callable[[Choices, int], Air]
    settling: bool = False

    def draw(self, rng: np.random.Generator, length: int) -> Link:
        choose = Choices(rng)
        air = self.traffic(choose, length)
        samples = receive(choose, air, self.settling)
        rate, fft_len, cp_len = (air.ratio * value for value in (air.rate, air.fft_len, air.cp_len))
        bursts, frames = tuple(air.bursts), tuple(air.frames)
        return Link(samples, rate, fft_len, cp_len, bursts, frames, str(choose))

    def __call__(self, rng: np.random.Generator, length: int) -> Samples:
        return self.draw(rng, length).samples
