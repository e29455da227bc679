# SPDX-License-Identifier: GPL-3.0-or-later
"""The objective over the real codes of three taps, and where Stage 1 ends on larger problems."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._methods.cancel import cancel
from ..._methods.paper import PaperSettings
from ..._methods.paper.probes import objective
from ..._model.arrays import ComplexArray, complex_normal
from ..._model.pulse import radar_spectrum, subpulse_spectrum
from ..._model.scenes import cold_scene
from . import marks
from .chart import Mark, Panel, Series
from .study import Study, settings_of

# A code whose shift truncations lie well apart, in a short symbol so that each point is cheap.
CODE = np.array([0.5, 0.7, -0.5], complex)
DELAYS, GAINS = np.array([9.3, 40.6]), np.array([1, 1j])
FFT_LEN = 64
SUBPULSE = "paper-rect"
# The paper's tolerance. Codes that need more echoes than this are all far from any optimum.
COUNTING = PaperSettings(residual_share=0.01, max_atoms=12)
CODE_LENS = (3, 6, 10)


def shift_truncations(code: ComplexArray) -> ComplexArray:
    """The code moved by each number of taps and cut to its length, as rows of unit norm."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(code, len(code) - 1), len(code))
    return windows / np.linalg.norm(windows, axis=1, keepdims=True)


def degrees_from_truncation(estimate: ComplexArray, truth: ComplexArray) -> float:
    """The angle from a code to the nearest shift truncation of the truth, at any phase."""
    overlap = abs(shift_truncations(truth).conj() @ estimate).max() / np.linalg.norm(estimate)
    return float(np.degrees(np.arccos(min(overlap, 1))))


def on_sphere(study: Study) -> list[Panel]:
    """Without noise or decision errors. Half the sphere is all, since a code's sign is free."""
    z = radar_spectrum(subpulse_spectrum(SUBPULSE, FFT_LEN), CODE, DELAYS, GAINS)
    true_count = replace(COUNTING, max_atoms=len(DELAYS), residual_share=0.0)
    angles = np.linspace(-90, 90, study.sphere_points).tolist()
    codes = {(x, y): _code(x, y) for y in angles for x in angles}
    counts = [Mark(*at, z=objective(z, g, SUBPULSE, COUNTING)[0]) for at, g in codes.items()]
    shares = [Mark(*at, z=objective(z, g, SUBPULSE, true_count)[1]) for at, g in codes.items()]
    stars = [
        Series("shift truncations", [_place(each) for each in shift_truncations(CODE)], "stars"),
        Series("true code", [_place(CODE / np.linalg.norm(CODE))], "stars"),
    ]
    maps = {
        "The paper's objective": Series("Echoes needed to leave 1%", counts, "map"),
        "The best two echoes": Series("Share of the energy left", shares, "map"),
    }
    axes = "Longitude (degrees)", "Latitude (degrees)"
    return [Panel(title, *axes, [values, *stars]) for title, values in maps.items()]


def local_optima(study: Study) -> list[Panel]:
    """How near Stage 1 ends to a shift truncation, against a random code, at SNR 15 dB."""
    rng = np.random.default_rng(study.seed)
    stage1 = partial(
        cancel, method="paper-stage1", settings=settings_of("paper-stage1", study.printed)
    )
    found: dict[str, list[Mark]] = {"paper-stage1": [], "random code": []}
    for code_len in CODE_LENS if study.trials["paper"] else ():
        scene = cold_scene(rng, study.trials["paper"], code_len=code_len)
        codes = stage1(scene.received, scene.channel, code_len, SUBPULSE).code
        for name, each in zip(found, (codes, complex_normal(rng, *codes.shape)), strict=True):
            pairs = zip(each, scene.code, strict=True)
            angles = [degrees_from_truncation(g, truth) for g, truth in pairs if g.any()]
            found[name] += marks.mean(code_len, angles)
    series = [Series(name, each) for name, each in found.items()]
    return [Panel("Distance to a shift truncation", "Code length", "Degrees", series)]


def _code(longitude: float, latitude: float) -> ComplexArray:
    x, y = np.radians([longitude, latitude])
    return np.array([np.cos(y) * np.sin(x), np.cos(y) * np.cos(x), np.sin(y)], complex)


def _place(code: ComplexArray) -> Mark:
    first, middle, last = code.real * (-1 if code[1].real < 0 else 1)
    return Mark(np.degrees(np.arctan2(first, abs(middle))), np.degrees(np.arcsin(last)))
