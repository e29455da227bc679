# SPDX-License-Identifier: GPL-3.0-or-later
"""The SigMF fields that hold only for one number of channels."""

from typing import Any

CHANNELS = "core:num_channels"
_FIELDS = (
    CHANNELS,
    "spatial:num_elements",
    "spatial:channel_index",
    "spatial:element_geometry",
    "spatial:phase_offset",
)


def _without(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in _FIELDS}


def with_antennas(metadata: dict[str, Any], antennas: int) -> dict[str, Any]:
    """The metadata of the same signal, once antennas have been joined, taken or combined."""
    if metadata["global"].get(CHANNELS, 1) == antennas:
        return metadata
    return metadata | {
        "global": _without(metadata["global"]) | ({CHANNELS: antennas} if antennas > 1 else {}),
        "captures": [_without(capture) for capture in metadata["captures"]],
    }
