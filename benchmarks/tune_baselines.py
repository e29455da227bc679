# SPDX-License-Identifier: GPL-3.0-or-later
"""Search the blankers' window and threshold, on seeds that no other benchmark uses.

Each cell is the geometric mean over the cold scenes of SER over the radar-free SER.
"""

import numpy as np
from gnuradio.coexist._methods import blanking, dd_blanking
from gnuradio.coexist._methods.interface import Problem
from gnuradio.coexist._methods.link import Link
from gnuradio.coexist._model.layout import make_layout
from gnuradio.coexist._model.scenes import cold_scene

from cold import SCENES, settings
from common import Tables

WINDOWS = (1, 3, 5, 7, 9, 13)
THRESHOLDS = (1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 6.0)


def main() -> None:
    rng = np.random.default_rng(77)
    scenes = [cold_scene(rng, 150, **settings(row)) for row in SCENES]
    link = Link(make_layout(256), 64, refine_channel=False)
    problems = [
        Problem(
            s.received, s.channel.astype(np.complex64), np.ones(256, complex), 10, None, 1, link
        )
        for s in scenes
    ]
    report = Tables()
    for method in (blanking, dd_blanking):
        report.table(f"{method.__name__.rpartition('.')[2]}: window", *map(str, THRESHOLDS))
        for window in WINDOWS:
            means = []
            for threshold in THRESHOLDS:
                ratios = []
                for scene, problem in zip(scenes, problems, strict=True):
                    cleaned = scene.received - method.solve(problem, window, threshold).interference
                    errors = scene.errors(cleaned * scene.channel.conj())
                    ratios.append(errors / scene.radar_free_errors())
                means.append(f"{np.exp(np.mean(np.log(ratios))):.2f}")
            report.row(window, *means)


if __name__ == "__main__":
    main()
