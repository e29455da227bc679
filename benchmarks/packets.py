# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of ``digital.ofdm_tx`` that the stock receiver and ``coexist.ofdm_rx`` deliver."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import blocks, coexist, digital, gr
from gnuradio.coexist._scenes.packets import (
    ECHO_DELAY,
    ECHO_GAIN,
    FRONT_ENDS,
    LINK,
    PACKET_RADARS,
    PacketScene,
    packet_scene,
    receive,
)
from gnuradio.coexist._scenes.stock_receiver import StockReceiver
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from common import Report, options, seconds
from figures import EXACT, PACKETS, SHARE, SPEED

SNRS = (10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30)
# At this rate a scene lasts 50 ms.
PRESET_RATE, PRESET_POWER_DB = 5e6, 20
# Samples averaged, and the power that trips the blanker; a packet's is about 1.
BLANKERS = tuple(itertools.product((1, 4, 16), (3, 6, 12)))
# Passes over a scene in one timing.
REPEATS = 10


def stock() -> list[Any]:
    return [StockReceiver(**LINK)]


def bare_stock() -> list[Any]:
    """Without the guard against false headers, which takes time. Only for a clear channel."""
    return [digital.ofdm_rx(**LINK)]


def cleaned_stock() -> list[Any]:
    return [coexist.pulse_canceller(), *stock()]


def ours() -> list[Any]:
    return [coexist.ofdm_rx(**LINK)]


def scores(scenes: list[PacketScene], chain: Callable[[], list[Any]]) -> NDArray[np.int_]:
    """A row of right packets, and one of wrong ones."""
    return np.array([scene.score(receive(scene.samples, *chain())) for scene in scenes]).T


def blanked(scene: PacketScene) -> int:
    """The stock receiver's packets behind whichever blanker suits this very scene best."""
    power = abs(scene.samples) ** 2
    kept = (uniform_filter1d(power, window) < level for window, level in BLANKERS)
    return max(scene.score(receive(scene.samples * keep, *stock()))[0] for keep in kept)


def spread(counts: NDArray[np.int_]) -> str:
    return f"{counts.mean():.1f} ({counts.min()})"


def radars(report: Report, seeds: range) -> None:
    headings = "Stock", "`pulse_canceller`, stock", "`coexist.ofdm_rx`", "Target", "Wrong", "Target"
    report.table("PRI, code, power (dB)", *headings)
    for radar in (*PACKET_RADARS, None):
        scenes = [packet_scene(seed, radar) for seed in seeds]
        right, wrong = scores(scenes, ours)
        name = f"{radar.pri}, {radar.code_len}, {radar.power_db}" if radar else "No radar"
        report.row(
            name,
            *(spread(scores(scenes, chain)[0]) for chain in (stock, cleaned_stock)),
            spread(right),
            report.at_least(f"right, {name}", right.min(), 180 if radar else 200, PACKETS),
            wrong.sum(),
            report.at_most(f"wrong, {name}", wrong.sum(), 0, EXACT),
        )


def noise(report: Report, seeds: range) -> None:
    report.table("SNR (dB)", "Stock", "`coexist.ofdm_rx`", "Least lead", "Target")
    for snr in SNRS:
        scenes = [packet_scene(seed, snr_db=snr) for seed in seeds]
        theirs, right = (scores(scenes, chain)[0] for chain in (stock, ours))
        lead = (right - theirs).min()
        target = report.at_least(f"lead, {snr} dB", lead, 0, PACKETS)
        report.row(snr, spread(theirs), spread(right), lead, target)


def front_ends(report: Report, seeds: range) -> None:
    print("\nPackets over those from a perfect radio: the least share")
    report.table("PRI, code, power (dB)", *FRONT_ENDS, "Target")
    for radar in None, *PACKET_RADARS:
        scenes = [packet_scene(seed, radar) for seed in seeds]
        perfect, shares = scores(scenes, ours)[0], []
        for fault in FRONT_ENDS.values():
            spoilt = [replace(s, samples=fault(s.samples).astype(np.complex64)) for s in scenes]
            shares.append(np.min(scores(spoilt, ours)[0] / perfect))
        name = f"{radar.pri:g}, {radar.code_len}, {radar.power_db:g}" if radar else "No radar"
        target = report.at_least(f"front ends, {name}", min(shares), 0.95, SHARE)
        report.row(name, *(f"{s:.3f}" for s in shares), target)


def preset_samples(name: str, seed: int, count: int) -> NDArray[np.complex64]:
    source = coexist.radar_clutter_source(
        preset=name,
        samp_rate=PRESET_RATE,
        pulse_power_db=PRESET_POWER_DB,
        delays=700 + np.array([0, ECHO_DELAY]),
        gains=[1, ECHO_GAIN],
        random_phase=True,
        seed=seed,
    )
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, count), sink)
    top.run()
    return np.array(sink.data(), np.complex64)


def presets(report: Report, seeds: range) -> None:
    link = packet_scene(seeds[0])
    headings = "Stock", "Blanker, stock", "`pulse_canceller`, stock", "`coexist.ofdm_rx`"
    report.table("Preset", "Width, PRI (us)", *headings)
    total = 0
    for name in coexist.RADAR_PRESETS:
        scene = link.under(preset_samples(name, seeds[0], len(link.samples)))
        theirs, cleaned = (scores([scene], chain)[0, 0] for chain in (stock, cleaned_stock))
        right, wrong = scores([scene], ours)[:, 0]
        total += wrong
        values = coexist.radar_waveform(name, seeds[0]).values
        drawn = "varied"
        if "width" in values:
            drawn = f"{values['width'] * 1e6:.1f}, {np.mean(values['pri']) * 1e6:.0f}"
        report.row(f"`{name}`", drawn, theirs, blanked(scene), cleaned, right)
    scenes = (packet_scene(seed) for seed in seeds)
    scenes = (
        s.under(preset_samples("dme", n, len(s.samples)))
        for n, s in zip(seeds, scenes, strict=True)
    )
    right = scores(list(scenes), ours)[0]
    target = report.at_least("right, dme", right.min(), 180, PACKETS)
    print(f"\n`dme` on every seed: {spread(right)}, {target}")
    print(f"\nWrong packets: {total}, {report.at_most('wrong, presets', total, 0, EXACT)}")


def rate(scene: PacketScene, chain: Callable[[], list[Any]]) -> float:
    count = REPEATS * len(scene.samples)
    top, head = gr.top_block(), blocks.head(gr.sizeof_gr_complex, count)
    top.connect(blocks.vector_source_c(scene.samples, True), head, *chain(), blocks.null_sink(1))
    return count / seconds(top.run) / 1e6


def speed(report: Report, seeds: range) -> None:
    report.table(
        "Stock (MS/s)", "`coexist.ofdm_rx` (MS/s)", "Ratio", "Target", "Under radar (MS/s)"
    )
    clear, jammed = packet_scene(seeds[0]), packet_scene(seeds[0], PACKET_RADARS[2])
    runs = [(rate(clear, bare_stock), rate(clear, ours), rate(jammed, ours)) for _ in range(5)]
    theirs, best, busy = np.max(runs, axis=0)
    ratio = best / theirs
    cells = f"{theirs:.1f}", f"{best:.1f}", f"{ratio:.2f}"
    report.row(*cells, report.at_least("speed", ratio, 0.5, SPEED), f"{busy:.1f}")


def main() -> None:
    tables = {table.__name__: table for table in (radars, noise, front_ends, presets, speed)}
    parser = options(__doc__)
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--tables", nargs="+", choices=tables)
    args = parser.parse_args()
    report = Report(args)
    # The stock blocks log every header that fails, on standard output.
    gr.logging().set_default_level(gr.log_levels.err)
    for name in args.tables or tables:
        tables[name](report, range(args.seed, args.seed + args.draws))
    report.finish()


if __name__ == "__main__":
    main()
