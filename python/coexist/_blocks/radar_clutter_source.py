# SPDX-License-Identifier: GPL-3.0-or-later
"""A pulse train and its echoes."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from .. import _checks
from .._model.antenna_train import at_antennas
from .._model.beam import Beam
from .._model.codes import make_code, make_code_changes
from .._model.drops import Drops
from .._model.echoes import make_echoes
from .._model.imperfections import Clutter, Group, Jitter
from .._model.multipath import make_antennas
from .._model.presets import radar_waveform
from .._model.pulse_train import FramedSamples, PulseTrain
from .._model.radar import Radar
from .._model.radar_waveform import RadarWaveform
from .._model.recorded_pulse import recorded_waveform
from .._model.waveform_train import WaveformTrain, coded_waveform, intervals_at
from .base import Block
from .buffers import Buffers
from .time_tags import RATE_KEY, TIME_KEY, time_value


class radar_clutter_source(Block):
    """Send band-limited radar pulses: pulse ``k`` leaves at sample ``k * pri``.

    Times are samples on the radar's clock. Each argument from `gains` to `fades` holds a value for
    each echo, or one for all. For two radars, add two sources.

    Args:
        pri: Pulse repetition interval in samples, at least 1; may be fractional. A sequence is a
            cycle of staggered intervals.
        code: ``"random"`` (complex Gaussian), ``"barker"``, ``"chirp"``, or the code's values.
        code_len: Samples in a named code.
        subpulse: ``"flat"``, ``"rect"``, ``"paper-rect"``, or a spectrum in shifted order.
        delays: Each echo's delay in samples; may be fractional.
        gains: Complex gains, relative to each other.
        dopplers: Shifts in cycles per sample, applied pulse by pulse.
        drifts: Changes of delay in samples per sample.
        starts: An echo carries the pulses that leave from this sample on. None is no limit.
        stops: It carries none from this sample on. None or infinity is never.
        fades: Samples over which an echo rises after its start, and falls before its stop.
        level_db: Mean power over time, with every echo present and the beam on the receiver.
            Against a signal of unit power, this is the ISR.
        scan_period: Samples between passes of the beam, the first at half a period; or None.
        scan_depth_db: How far the level falls between passes.
        dwell: Samples between the beam's half-power points, which gives it an antenna's pattern
            and lights the clutter at all times; or None.
        sidelobe_db: How far that pattern's first sidelobe is under its peak.
        random_phase: Give each pulse a random phase, which its echoes share.
        code_changes: ``(sample, code)`` pairs: the code of the pulses that leave from then on.
        drops: ``(item, count)`` pairs: `count` samples are lost just before that output item.
        samp_rate: Samples per second, for `time_tags`, `preset` and `pulse_file`.
        time_tags: Tag item 0 and the item after each drop with ``rx_time`` and ``rx_rate``.
        seed: The same seed gives the same random codes, phases, clutter, jitter and multipath.
        preset: A preset's name, or a `RadarWaveform`. It takes the place of `pri`, `code` and
            `subpulse`.
        preset_values: Keyword arguments of `radar_waveform`, such as ``{"width": 2e-6}``.
        pulse_file: A recorded pulse, sent every `pri` in place of `code` and `subpulse`:
            ``.npy``, ``.npz`` or raw ``complex64``. Empty or None for no file.
        pulse_rate: That file's samples per second; None if it is `samp_rate`.
        pulse_key: The array of a ``.npz`` file; None takes its only complex one.
        freq_offset: Hertz from the receiver's centre to that of a preset or recorded pulse.
        pulse_power_db: The peak power of the strongest echo. If given, it replaces `level_db`.
        scatterers: How many lie at random delays within `clutter_spread` after the first echo.
        clutter_spread: In samples.
        clutter_fall_db: How far their mean power falls over the spread.
        clutter_db: Their total mean power, over the strongest echo's.
        clutter_correlation: Of each one's Gaussian gain from pulse to pulse: 1 is static, and 0
            independent.
        time_jitter: In samples, rms. Each jitter is independent from pulse to pulse, and shared by
            its echoes.
        level_jitter_db: Rms.
        freq_jitter: In cycles per sample, rms.
        width_jitter: As a share of the width, rms.
        phase_noise: Radians, rms, by which the phase walks from a pulse's start to its end.
        agility: Each pulse's frequency is uniform within this many cycles per sample either way.
        group_delays: Each pulse is sent at all of these delays, in samples.
        group_code: A factor for each of them, or one for all; None for random phases.
        antennas: Outputs, from 1 to 4. The first echo reaches each through its own fixed multipath
            of unit mean power. Every other echo and scatterer has a random phase at each.
        delay_spread: Of that Rayleigh multipath, in samples, rms; 0 is one path of a random phase.
            None is no multipath for one antenna, and for several 50 ns, or a sample with no rate.
    """

    def __init__(
        self,
        pri: ArrayLike = 256.0,
        code: str | ArrayLike = "random",
        code_len: int = 10,
        *,
        subpulse: str | ArrayLike = "flat",
        delays: ArrayLike = (0.0,),
        gains: ArrayLike = 1.0,
        dopplers: ArrayLike = 0.0,
        drifts: ArrayLike = 0.0,
        starts: ArrayLike | None = None,
        stops: ArrayLike | None = None,
        fades: ArrayLike = 0.0,
        level_db: float = 0.0,
        scan_period: float | None = None,
        scan_depth_db: float = 30.0,
        dwell: float | None = None,
        sidelobe_db: float = 27.0,
        random_phase: bool = False,
        code_changes: Sequence[tuple[int, str | ArrayLike]] = (),
        drops: Sequence[tuple[int, int]] = (),
        samp_rate: float | None = None,
        time_tags: bool = False,
        seed: int = 0,
        preset: str | RadarWaveform | None = None,
        preset_values: Mapping[str, Any] | None = None,
        pulse_file: str | os.PathLike[str] | None = "",
        pulse_rate: float | None = None,
        pulse_key: str | None = None,
        freq_offset: float = 0.0,
        pulse_power_db: float | None = None,
        scatterers: int = 0,
        clutter_spread: float = 50.0,
        clutter_fall_db: float = 0.0,
        clutter_db: float = -6.0,
        clutter_correlation: float = 0.99,
        time_jitter: float = 0.0,
        level_jitter_db: float = 0.0,
        freq_jitter: float = 0.0,
        width_jitter: float = 0.0,
        phase_noise: float = 0.0,
        agility: float = 0.0,
        group_delays: ArrayLike = (0.0,),
        group_code: ArrayLike | None = 1.0,
        antennas: int = 1,
        delay_spread: float | None = None,
    ) -> None:
        rate = None if samp_rate is None else _checks.positive("samp_rate", samp_rate)
        outputs = make_antennas(antennas, delay_spread, rate)
        super().__init__(None, [np.complex64] * outputs.count)
        self._antennas = outputs
        self._seed = _checks.integer("seed", seed, 0)
        self._drops = Drops(drops)
        if _checks.flag("time_tags", time_tags) and rate is None:
            raise ValueError("time_tags must be False unless samp_rate is given")
        self._tag_rate = rate if time_tags else None
        # With no rate, a recorded pulse is sent sample for sample.
        self._rate, self._rate_given = rate or 1.0, rate is not None
        pulse_file = pulse_file or None
        self._waveform = self._chosen(preset, preset_values, pulse_file, pulse_rate, pulse_key)
        self._own_pri = preset is not None
        if self._waveform is not None and self._own_pri:
            pri = intervals_at(self._waveform, self._rate)
        radar = Radar(
            make_code(code, code_len, self._seed),
            subpulse,
            pri,
            make_echoes(
                delays, gains, dopplers, drifts=drifts, starts=starts, stops=stops, fades=fades
            ),
            level_db,
            Beam(scan_period, scan_depth_db, dwell, sidelobe_db),
            self._phase_seed(random_phase),
            make_code_changes(code_changes, code_len, self._seed),
            pulse_power_db,
            clutter=Clutter(
                scatterers, clutter_spread, clutter_fall_db, clutter_db, clutter_correlation
            ),
            jitter=Jitter(
                time_jitter, level_jitter_db, freq_jitter, width_jitter, phase_noise, agility
            ),
            group=Group(group_delays, group_code),
            seed=self._seed,
        )
        if self._waveform is not None and radar.code_changes:
            raise ValueError("code_changes must be empty with a preset or a pulse_file")
        self._send(radar, freq_offset)
        # Not nitems_written, which starts again when a flowgraph is unlocked.
        self._sent = 0

    def set_pri(self, pri: ArrayLike) -> None:
        """Change the PRI. The pulses go on as if it had always had this value.

        A preset keeps its own.
        """
        if not self._own_pri:
            self._change(pri=pri)

    def set_code(self, code: str | ArrayLike, code_len: int = 10) -> None:
        """Change the code that is sent up to the first of `code_changes`."""
        self._change(code=make_code(code, code_len, self._seed))

    def set_subpulse(self, subpulse: str | ArrayLike) -> None:
        """Change the sub-pulse."""
        self._change(subpulse=subpulse)

    def set_echoes(
        self, delays: ArrayLike, gains: ArrayLike = 1.0, dopplers: ArrayLike = 0.0, **life: Any
    ) -> None:
        """Replace all the echoes. `life` is any of `drifts`, `starts`, `stops` and `fades`."""
        self._change(echoes=make_echoes(delays, gains, dopplers, **life))

    def set_level_db(self, level_db: float) -> None:
        """Change the mean power."""
        self._change(level_db=level_db)

    def set_pulse_power_db(self, pulse_power_db: float | None) -> None:
        """Change the peak power, or go back to `level_db`."""
        self._change(pulse_power_db=pulse_power_db)

    def set_freq_offset(self, freq_offset: float) -> None:
        """Move a preset or a recorded pulse in frequency."""
        self._send(self._radar, freq_offset)

    def set_scan(
        self,
        scan_period: float | None,
        scan_depth_db: float = 30.0,
        dwell: float | None = None,
        sidelobe_db: float = 27.0,
    ) -> None:
        """Change how the beam sweeps."""
        self._change(beam=Beam(scan_period, scan_depth_db, dwell, sidelobe_db))

    def set_random_phase(self, random_phase: bool) -> None:
        """Choose whether each pulse has a random phase."""
        self._change(phase_seed=self._phase_seed(random_phase))

    def set_clutter(
        self,
        scatterers: int,
        clutter_spread: float = 50.0,
        clutter_fall_db: float = 0.0,
        clutter_db: float = -6.0,
        clutter_correlation: float = 0.99,
    ) -> None:
        """Replace the diffuse clutter."""
        self._change(
            clutter=Clutter(
                scatterers, clutter_spread, clutter_fall_db, clutter_db, clutter_correlation
            )
        )

    def set_jitter(
        self,
        time_jitter: float = 0.0,
        level_jitter_db: float = 0.0,
        freq_jitter: float = 0.0,
        width_jitter: float = 0.0,
        phase_noise: float = 0.0,
        agility: float = 0.0,
    ) -> None:
        """Replace all that varies from pulse to pulse."""
        self._change(
            jitter=Jitter(
                time_jitter, level_jitter_db, freq_jitter, width_jitter, phase_noise, agility
            )
        )

    def set_group(self, group_delays: ArrayLike, group_code: ArrayLike | None = 1.0) -> None:
        """Replace the group in which each pulse is sent."""
        self._change(group=Group(group_delays, group_code))

    def _phase_seed(self, random_phase: bool) -> int | None:
        return self._seed if _checks.flag("random_phase", random_phase) else None

    def _change(self, **fields: Any) -> None:
        self._send(dataclasses.replace(self._radar, **fields), self._freq_offset)

    def _send(self, radar: Radar, freq_offset: float) -> None:
        if _checks.number("freq_offset", freq_offset) and not (self._waveform and self._rate_given):
            raise ValueError(
                "freq_offset must be 0 unless samp_rate and a preset or a pulse_file are given"
            )
        waveform = self._waveform
        if waveform is None and radar.jitter.distorts:
            if radar.code_changes:
                raise ValueError(
                    "code_changes must be empty with agility, phase noise, "
                    "or jitter of frequency or width"
                )
            waveform = coded_waveform(radar, self._rate)

        def train_of(each: Radar) -> FramedSamples:
            if waveform is None:
                return PulseTrain(each)
            return WaveformTrain(each, waveform, self._rate, freq_offset)

        self._train = at_antennas(radar, self._antennas, train_of)
        self._radar, self._freq_offset = radar, freq_offset

    def _chosen(
        self,
        preset: str | RadarWaveform | None,
        values: Mapping[str, Any] | None,
        pulse_file: str | os.PathLike[str] | None,
        pulse_rate: float | None,
        pulse_key: str | None,
    ) -> RadarWaveform | None:
        """The waveform that these arguments name, or None for a train of codes."""
        if not isinstance(values, Mapping | None) or (values and not isinstance(preset, str)):
            raise ValueError(f"preset_values must be a dict for a named preset, not {values!r}")
        if pulse_file is None and (pulse_rate, pulse_key) != (None, None):
            raise ValueError("pulse_rate and pulse_key must be None unless pulse_file is given")
        if pulse_file is not None and preset is not None:
            raise ValueError("pulse_file must be None if a preset is given")
        if not self._rate_given and (preset is not None or pulse_rate is not None):
            raise ValueError("samp_rate must be given with a preset or a pulse_rate")
        if pulse_file is not None:
            rate = self._rate if pulse_rate is None else pulse_rate
            # The interval is a placeholder: `pri` decides it, and may change.
            return recorded_waveform(pulse_file, rate, 1.0, key=pulse_key)
        if preset is None or isinstance(preset, RadarWaveform):
            return preset
        return radar_waveform(preset, self._seed, **(values or {}))

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Send the next samples."""
        room = len(output_items[0])
        for item, clock, count, fresh in self._drops.runs(self._sent, room):
            first = item - self._sent
            for port, samples in enumerate(np.atleast_2d(self._train.samples(clock, count))):
                output_items[port][first : first + count] = samples
                if fresh and self._tag_rate is not None:
                    offset = self.nitems_written(port) + first
                    self.add_item_tag(port, offset, TIME_KEY, time_value(clock, self._tag_rate))
                    self.add_item_tag(port, offset, RATE_KEY, pmt.from_double(self._tag_rate))
        self._sent += room
        return room
