# SPDX-License-Identifier: GPL-3.0-or-later
"""Sample rates, as people type them and as file names carry them."""

import math
import re

from .errors import RecordingError

_RATE = re.compile(
    r"\+?(?P<number>\d+\.?\d*|\.\d+)(?:e(?P<exponent>[+-]?\d{1,3}))?"
    r"\s*(?P<prefix>[kmg]?)(?:hz|sps|sa?/s)?",
    re.IGNORECASE,
)
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<frequency>\d+)_(?P<rate>\d+)_fc\b", re.IGNORECASE)
# WAV headers and gqrx's names hold whole hertz, and some recorders keep the rate as a float32.
_SAME_HERTZ = 1.0
_SAME_RATIO = 1e-7


def parse_rate(text: str | float) -> float:
    """Samples per second, from a number or from text such as 20e6, 20M or 2.56MHz."""
    rate = math.nan
    if match := _RATE.fullmatch(str(text).strip()):
        exponent = int(match["exponent"] or 0) + _EXPONENTS[match["prefix"].lower()]
        rate = float(f"{match['number']}e{exponent}")
    if not 0 < rate < math.inf:
        raise RecordingError(
            f"{str(text)[:40]!r} is not a sample rate; write a positive one as 20e6, 20M or 2.56MHz"
        )
    return rate


def gqrx_fields(name: str) -> tuple[float, float] | None:
    """The centre frequency and the rate in a file name of gqrx's."""
    match = _GQRX.search(name)
    return (float(match["frequency"]), parse_rate(match["rate"])) if match else None


def agreed_rate(name: object, stored: float | None, given: float | None) -> float | None:
    if stored is None or given is None:
        return given if stored is None else stored
    if not math.isclose(stored, given, rel_tol=_SAME_RATIO) and abs(stored - given) >= _SAME_HERTZ:
        raise RecordingError(
            f"the rate {given:.10g} Hz contradicts the {stored:.10g} Hz that {name} states; "
            "leave out --rate, or correct the recording"
        )
    return stored
