# SPDX-License-Identifier: GPL-3.0-or-later
"""Both programmes as the paper writes them, in CVXPY and solved by SCS."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..._model.arrays import ComplexArray
from ..._model.ofdm import delay_response
from .programme import Programme, Solution


def require(method: str) -> None:
    """Refuse a method whose optional packages are absent."""
    for package in ("cvxpy", "scs"):
        if find_spec(package) is None:
            raise ImportError(
                f"method {method!r} needs the optional extra 'convex' (CVXPY and SCS), and "
                f"{package} is not installed: pip install cvxpy==1.6.0 scs",
                name=package,
            )


def atomic(programme: Programme, accuracy: float) -> Solution:
    """The semidefinite programme."""
    cp = import_module("cvxpy")
    n = len(programme.residual)
    block = cp.Variable((n + programme.code_len,) * 2, hermitian=True)
    # The Toeplitz corner is held at 1 / n of the paper's, which SCS finds far easier.
    toeplitz, lifted = block[:n, :n], np.sqrt(n) * block[n:, :n]
    radar = cp.sum(cp.multiply(_tap_spectra(programme), lifted), axis=0)
    shape = [block >> 0, toeplitz[1:, 1:] == toeplitz[:-1, :-1]]
    return _solve(programme, lifted, radar, cp.real(cp.trace(block)) / 2, shape, accuracy)


def on_grid(programme: Programme, points: int, accuracy: float) -> Solution:
    """The l1 programme, with a column for each tap at each of `points` delays."""
    cp = import_module("cvxpy")
    n = len(programme.residual)
    codes = cp.Variable((points, programme.code_len), complex=True)
    echoes = delay_response(n, np.arange(points) * n / points)
    radar = cp.sum(cp.multiply(_tap_spectra(programme), codes.T @ echoes), axis=0)
    return _solve(programme, codes, radar, cp.sum(cp.abs(codes)), [], accuracy)


def _tap_spectra(programme: Programme) -> ComplexArray:
    taps = np.arange(programme.code_len)
    return programme.subpulse * delay_response(len(programme.residual), taps)


def _solve(
    programme: Programme,
    coefficients: Any,
    radar: Any,
    norm: Any,
    shape: list[Any],
    accuracy: float,
) -> Solution:
    cp = import_module("cvxpy")
    n = len(programme.residual)
    # SCS's tolerances are partly absolute.
    unit = float(np.linalg.norm(programme.residual)) / np.sqrt(n)
    weighted, noise = cp.Variable(n, complex=True), cp.Variable(n, complex=True)
    errors = cp.multiply(programme.reach, weighted)
    miss = radar + errors + noise - programme.residual / unit
    # Real constraints, whose duals have one convention in every version of CVXPY.
    fits = [cp.real(miss) == 0, cp.imag(miss) == 0]
    problem = cp.Problem(
        cp.Minimize(norm + cp.norm1(weighted)),
        [*fits, cp.norm(noise) <= programme.radius / unit, *shape],
    )
    problem.solve(solver=cp.SCS, eps=accuracy / 10)
    if weighted.value is None:
        raise RuntimeError(f"SCS found no solution: the programme is {problem.status}")
    dual = -(fits[0].dual_value + 1j * fits[1].dual_value)
    return Solution(
        unit * coefficients.value,
        unit * radar.value,
        unit * errors.value,
        dual,
        unit * problem.value,
    )
