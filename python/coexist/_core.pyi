# SPDX-License-Identifier: GPL-3.0-or-later
from ._model.arrays import ComplexArray, RealArray

def solve_cold(
    received: ComplexArray,
    channel: ComplexArray,
    subpulse: ComplexArray,
    code_len: int,
    noise_var: RealArray,
    threads: int,
    /,
) -> tuple[ComplexArray, RealArray, list[tuple[ComplexArray, RealArray, ComplexArray]]]: ...
