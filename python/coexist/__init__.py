# SPDX-License-Identifier: GPL-3.0-or-later
"""Remove an uncooperative pulsed radar from an OFDM receiver.

The names in ``__all__`` are the public interface. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _gnuradio, _native  # noqa: F401

if TYPE_CHECKING:
    from ._antennas.combiner import AntennaCombiner, CombinedSamples, combine_antennas
    from ._experiments.sweeps.results import SweepResults, load_sweep
    from ._experiments.sweeps.run import sweep
    from ._experiments.sweeps.trial import SweepTrial
    from ._inspection.radars import InspectedRadar, PulseKind
    from ._inspection.result import FrameCost, Inspection
    from ._methods.cancel import CancelResult, cancel
    from ._methods.convex import ConvexSettings, OnGridSettings
    from ._methods.paper import PaperSettings
    from ._model.demap import soft_demap
    from ._model.preset_table import RADAR_PRESETS, RadarPreset
    from ._model.presets import radar_waveform
    from ._model.radar_pulse import RadarPulse
    from ._model.radar_waveform import RadarWaveform
    from ._model.recorded_pulse import recorded_waveform
    from ._model.waveform_train import render_radar
    from ._offline.inspect import inspect_radars
    from ._packets.tally import PacketCounts
    from ._recordings import RecordingError, open_recording
    from ._tracking.profile import RadarProfile, load_profile
    from ._tracking.pulse_canceller import CleanedSamples, PulseCanceller, cancel_pulses
    from ._tracking.report import RadarReport, TrackedRadar
    from ._tracking.tracker import Tracker
    from ._wifi.receiver import WifiCounts, WifiFrame, WifiReceiver

__version__ = "0.1.0"

# Loaded on first use, so that the command handles Ctrl-C before NumPy and SciPy load.
_MODULES = (
    "._experiments.sweeps.results",
    "._experiments.sweeps.run",
    "._experiments.sweeps.trial",
    "._methods.cancel",
    "._methods.convex",
    "._methods.paper",
    "._model.demap",
    "._model.preset_table",
    "._model.presets",
    "._model.radar_pulse",
    "._model.radar_waveform",
    "._model.recorded_pulse",
    "._model.waveform_train",
    "._packets.tally",
    "._recordings",
    "._tracking.profile",
    "._tracking.pulse_canceller",
    "._tracking.report",
    "._tracking.tracker",
    "._wifi.receiver",
    "._antennas.combiner",
    "._inspection.radars",
    "._inspection.result",
    "._offline.inspect",
)
# Loaded on first use, so that the array interface works without GNU Radio.
_BLOCKS: tuple[str, ...] = (
    "antenna_combiner",
    "ofdm_demod",
    "ofdm_rx",
    "ofdm_source",
    "pulse_canceller",
    "qpsk_slicer",
    "radar_canceller",
    "radar_clutter_source",
    "radar_monitor",
    "recording_source",
    "ser_probe",
    "soft_demapper",
    "wifi_pcap_sink",
    "wifi_rx",
)

__all__ = [
    "RADAR_PRESETS",
    "AntennaCombiner",
    "CancelResult",
    "CleanedSamples",
    "CombinedSamples",
    "ConvexSettings",
    "FrameCost",
    "InspectedRadar",
    "Inspection",
    "OnGridSettings",
    "PacketCounts",
    "PaperSettings",
    "PulseCanceller",
    "PulseKind",
    "RadarPreset",
    "RadarProfile",
    "RadarPulse",
    "RadarReport",
    "RadarWaveform",
    "RecordingError",
    "SweepResults",
    "SweepTrial",
    "TrackedRadar",
    "Tracker",
    "WifiCounts",
    "WifiFrame",
    "WifiReceiver",
    "cancel",
    "cancel_pulses",
    "combine_antennas",
    "inspect_radars",
    "load_profile",
    "load_sweep",
    "open_recording",
    "radar_waveform",
    "recorded_waveform",
    "render_radar",
    "soft_demap",
    "sweep",
    *_BLOCKS,
]


def __getattr__(name: str) -> Any:
    if name in _BLOCKS:
        _gnuradio.require(f"the block coexist.{name}")
        return getattr(import_module(f"._blocks.{name}", __name__), name)
    for module in _MODULES if name in __all__ else ():
        if name in (found := vars(import_module(module, __name__))):
            return globals().setdefault(name, found[name])
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
