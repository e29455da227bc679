# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the radars that a canceller met. Needs no GNU Radio."""

from .pulses import MeasuredPulse, annotator
from .radars import InspectedRadar, PulseKind
from .survey import Survey
from .wording import json_fields, short_form

__all__ = [
    "InspectedRadar",
    "MeasuredPulse",
    "PulseKind",
    "Survey",
    "annotator",
    "json_fields",
    "short_form",
]
