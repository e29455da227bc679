# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws docs/images/wifi-frames.png: the first draw of wifi.py's radars, frame by frame."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio.coexist._model.imperfect_radars import IMPERFECT_SCENES
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from common import options
from recorded_scenes import WIFI_11A, require
from wifi import FRAMES
from wifi_scenes import RATE, SNR_DB, bursts, link, radar, receive

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "wifi-frames.png"
TITLES = {"steady": "Steady chirp", "moving clutter": "The same chirp in moving clutter"}
RECEIVERS = {"Plain receiver": False, "wifi_rx": True}
# From the first sample, so that the time in which the radar is learnt is in view.
SHOWN_MS = 4
# Samples by which two readings may differ on a frame's start: far less than any gap between frames.
SAME_START = 80
# Samples in each point of the envelope, which is about one pixel.
SMOOTHING = 80
FLOOR_DB = -12
DELIVERED, LOST, LINK, RADAR = "#a9cfe8", "#c62f1e", "#8c96a0", "#f0a030"


@dataclass(frozen=True)
class Draw:
    """A scene's two parts, each frame's start and length, and whether each receiver got it."""

    link: np.ndarray
    radar: np.ndarray
    spans: np.ndarray
    delivered: dict[str, np.ndarray]


def first_draw(seed: int, name: str) -> Draw:
    rng = np.random.default_rng([seed, 0])
    clear = link(rng, FRAMES)
    pulses = radar(rng, name, len(clear))
    samples = (clear + pulses).astype(np.complex64)
    sent = receive(clear, cancel=False)
    lengths = {receive(np.pad(burst, 500))[0].data: len(burst) for burst in bursts(WIFI_11A)}

    def found(frames: list) -> np.ndarray:
        return np.array(
            [
                any(
                    abs(got.sample - one.sample) < SAME_START and got.data == one.data
                    for got in frames
                )
                for one in sent
            ]
        )

    delivered = {label: found(receive(samples, cancel=on)) for label, on in RECEIVERS.items()}
    spans = np.array([(frame.sample, lengths[frame.data]) for frame in sent])
    return Draw(clear, pulses, spans, delivered)


def plot_envelopes(axes: Axes, draw: Draw) -> None:
    count = round(SHOWN_MS * 1e-3 * RATE / SMOOTHING)
    times = (np.arange(count) + 0.5) * SMOOTHING / RATE * 1e3
    for samples, colour in (draw.link + draw.radar, RADAR), (draw.link, LINK):
        power = np.mean(abs(samples[: count * SMOOTHING].reshape(count, -1)) ** 2, 1)
        levels = np.maximum(10 * np.log10(power), FLOOR_DB)
        axes.fill_between(times, FLOOR_DB, levels, color=colour, lw=0, step="mid")
    axes.set(xlim=(0, SHOWN_MS), ylim=(FLOOR_DB, 30), yticks=(0, 25))
    axes.set_ylabel("Power (dB)", rotation=0, ha="right", va="center")
    axes.tick_params(bottom=False, labelbottom=False)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def plot_frames(axes: Axes, draw: Draw) -> None:
    spans = draw.spans / RATE * 1e3
    for row, delivered in enumerate(draw.delivered.values()):
        colours = np.where(delivered, DELIVERED, LOST)
        axes.broken_barh(spans, (row - 0.38, 0.76), facecolors=colours)
        total = f"{delivered.sum()} of {len(delivered)}"
        axes.text(1.015 * SHOWN_MS, row, total, va="center", size=12, weight="bold")
    axes.set(xlim=(0, SHOWN_MS), ylim=(1.6, -0.6))
    axes.set_yticks(range(len(RECEIVERS)), list(RECEIVERS))
    axes.set_xticks(range(SHOWN_MS + 1), [f"{time} ms" for time in range(SHOWN_MS + 1)])
    axes.tick_params(left=False)
    axes.spines[["top", "right", "left"]].set_visible(False)


def conditions(seed: int) -> str:
    settings = IMPERFECT_SCENES["moving clutter"].radars[0]
    return (
        f"{len(bursts(WIFI_11A))} frames recorded over a cable (jhshi/openofdm, Apache-2.0) at "
        f"6 to 48 Mb/s, repeated in random order at SNR {SNR_DB} dB. Seed {seed}, first draw.\n"
        f"Radar: {settings.width * 1e6:g} µs, {settings.sweep / 1e6:g} MHz chirp every "
        f"{settings.pri * 1e6:.0f} µs, {settings.level_db:g} dB over the frames. Clutter: "
        f"{settings.scatterers} fluctuating scatterers, together {-settings.clutter_db:g} dB under "
        "the pulse."
    )


def picture(draws: dict[str, Draw], seed: int) -> Figure:
    figure = Figure((10, 4.2), dpi=100)
    for top, (name, draw) in zip((0.845, 0.445), draws.items(), strict=True):
        envelopes = figure.add_axes((0.115, top - 0.14, 0.755, 0.14))
        plot_envelopes(envelopes, draw)
        plot_frames(figure.add_axes((0.115, top - 0.275, 0.755, 0.13)), draw)
        whole = len(draw.link) / RATE * 1e3
        title = f"{TITLES[name]}: the first {SHOWN_MS} ms"
        envelopes.set_title(title, loc="left", size=11, pad=3)
        envelopes.text(1.015 * SHOWN_MS, FLOOR_DB, f"Delivered in\nall {whole:.0f} ms", va="bottom")
    heading = "Recorded 802.11a frames under a simulated radar"
    figure.text(0.01, 0.955, heading, size=12, weight="bold", va="center")
    keys = {"Wi-Fi": LINK, "With radar": RADAR, "Delivered": DELIVERED, "Lost": LOST}
    handles = [Patch(color=colour, label=label) for label, colour in keys.items()]
    style = {"frameon": False, "handlelength": 1, "columnspacing": 1.2, "handletextpad": 0.4}
    figure.legend(handles=handles, loc="center right", bbox_to_anchor=(1, 0.955), ncol=4, **style)
    figure.text(0.01, 0.015, conditions(seed), size=9, color="0.3", va="bottom")
    return figure


def main() -> None:
    parser = options(__doc__, store=False)
    parser.add_argument("--output", type=Path, default=PICTURE, help="a PNG file")
    args = parser.parse_args()
    require(*WIFI_11A)
    draws = {name: first_draw(args.seed, name) for name in TITLES}
    picture(draws, args.seed).savefig(args.output)
    # A palette makes the file much smaller.
    colours = Image.open(args.output).convert("RGB")
    colours.quantize(128, Image.Quantize.MAXCOVERAGE).save(args.output, optimize=True)
    for name, draw in draws.items():
        print(f"{name}:", ", ".join(f"{key} {got.sum()}" for key, got in draw.delivered.items()))


if __name__ == "__main__":
    main()
