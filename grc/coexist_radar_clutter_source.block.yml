# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_radar_clutter_source
label: Radar Clutter Source
category: '[Coexist]/Simulation'
flags: [python]

parameters:
-   id: preset
    label: Preset
    dtype: raw
    default: None
    options: [None, '"fcc-0"', '"fcc-1"', '"fcc-2"', '"fcc-3"', '"fcc-4"', '"fcc-5"', '"fcc-6"',
        '"etsi-ref"', '"etsi-1"', '"etsi-2"', '"etsi-3"', '"etsi-4"', '"etsi-5"', '"etsi-6"',
        '"cbrs-p0n-1"', '"cbrs-p0n-2"', '"cbrs-q3n-1"', '"cbrs-q3n-2"', '"cbrs-q3n-3"', '"dme"',
        '"cbrs-p0n-1-burst"', '"cbrs-p0n-2-burst"', '"cbrs-q3n-1-burst"', '"cbrs-q3n-2-burst"',
        '"cbrs-q3n-3-burst"', '"airport"', '"weather"', '"marine"', '"shipborne"', '"altimeter"',
        '"fresh-code"', '"link-16"']
    option_labels: [Custom, FCC DFS 0, FCC DFS 1, FCC DFS 2, FCC DFS 3, FCC DFS 4, FCC DFS 5, FCC DFS 6, ETSI
        reference, ETSI 1, ETSI 2, ETSI 3, ETSI 4, ETSI 5, ETSI 6, CBRS P0N 1, CBRS P0N 2, CBRS
        Q3N 1, CBRS Q3N 2, CBRS Q3N 3, DME, CBRS P0N 1 burst, CBRS P0N 2 burst, CBRS Q3N 1 burst,
        CBRS Q3N 2 burst, CBRS Q3N 3 burst, Airport surveillance, Terminal weather, Solid-state
        marine, Shipborne air traffic, Radio altimeter, Fresh code, Link 16]
    hide: ${ 'part' if preset is None else 'none' }
-   id: preset_values
    label: Preset Values
    dtype: raw
    default: None
    hide: ${ 'part' if preset is None or not preset_values else 'none' }
-   id: samp_rate
    label: Sample Rate
    dtype: raw
    default: None
    hide: ${ 'part' if samp_rate is None else 'none' }
-   id: freq_offset
    label: Frequency Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if freq_offset else 'part' }
-   id: pri
    label: PRI (samples)
    dtype: real_vector
    default: '256'
    hide: ${ 'none' if preset is None else 'all' }
-   id: code
    label: Code
    dtype: raw
    default: '"random"'
    options: ['"random"', '"barker"', '"chirp"']
    option_labels: [Random, Barker, Chirp]
    hide: ${ 'none' if preset is None and not pulse_file else 'all' }
-   id: code_len
    label: Code Length
    dtype: int
    default: '10'
    hide: ${ 'none' if isinstance(code, str) and preset is None and not pulse_file else 'all' }
-   id: subpulse
    label: Sub-pulse
    dtype: raw
    default: '"flat"'
    options: ['"flat"', '"rect"', '"paper-rect"']
    option_labels: [Flat, Rectangular, Rectangular (one-sided)]
    hide: ${ 'none' if preset is None and not pulse_file else 'all' }
-   id: delays
    label: Delays (samples)
    dtype: real_vector
    default: '[0]'
-   id: gains
    label: Gains
    dtype: complex_vector
    default: '[1]'
-   id: dopplers
    label: Dopplers (cycles/sample)
    dtype: real_vector
    default: '[0]'
    hide: part
-   id: level_db
    label: Level (dB)
    dtype: real
    default: '0'
    hide: ${ 'none' if pulse_power_db is None else 'all' }
-   id: pulse_power_db
    label: Pulse Power (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if pulse_power_db is None else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: drifts
    label: Drifts (samples/sample)
    category: Changes
    dtype: real_vector
    default: '[0]'
    hide: part
-   id: starts
    label: Starts (samples)
    category: Changes
    dtype: raw
    default: None
    hide: part
-   id: stops
    label: Stops (samples)
    category: Changes
    dtype: raw
    default: None
    hide: part
-   id: fades
    label: Fades (samples)
    category: Changes
    dtype: real_vector
    default: '[0]'
    hide: part
-   id: scan_period
    label: Scan Period (samples)
    category: Changes
    dtype: raw
    default: None
    hide: part
-   id: scan_depth_db
    label: Scan Depth (dB)
    category: Changes
    dtype: real
    default: '30'
    hide: part
-   id: dwell
    label: Dwell (samples)
    category: Changes
    dtype: raw
    default: None
    hide: part
-   id: sidelobe_db
    label: Sidelobes (dB)
    category: Changes
    dtype: real
    default: '27'
    hide: part
-   id: random_phase
    label: Random Phase
    category: Changes
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: code_changes
    label: Code Changes
    category: Changes
    dtype: raw
    default: ()
    hide: part
-   id: drops
    label: Drops
    category: Drops
    dtype: raw
    default: ()
    hide: part
-   id: time_tags
    label: Time Tags
    category: Drops
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: pulse_file
    label: Pulse File
    category: Recorded Pulse
    dtype: file_open
    default: ''
    hide: ${ 'none' if pulse_file else 'part' }
-   id: pulse_rate
    label: Pulse Sample Rate
    category: Recorded Pulse
    dtype: raw
    default: None
    hide: part
-   id: pulse_key
    label: Pulse Key
    category: Recorded Pulse
    dtype: raw
    default: None
    hide: part
-   id: scatterers
    label: Scatterers
    category: Clutter
    dtype: int
    default: '0'
    hide: ${ 'none' if scatterers else 'part' }
-   id: clutter_spread
    label: Clutter Spread (samples)
    category: Clutter
    dtype: real
    default: '50'
    hide: part
-   id: clutter_fall_db
    label: Clutter Fall (dB)
    category: Clutter
    dtype: real
    default: '0'
    hide: part
-   id: clutter_db
    label: Clutter Level (dB)
    category: Clutter
    dtype: real
    default: '-6'
    hide: part
-   id: clutter_correlation
    label: Clutter Correlation
    category: Clutter
    dtype: real
    default: '0.99'
    hide: part
-   id: time_jitter
    label: Time Jitter (samples)
    category: Jitter
    dtype: real
    default: '0'
    hide: part
-   id: level_jitter_db
    label: Level Jitter (dB)
    category: Jitter
    dtype: real
    default: '0'
    hide: part
-   id: freq_jitter
    label: Frequency Jitter (cycles/sample)
    category: Jitter
    dtype: real
    default: '0'
    hide: part
-   id: width_jitter
    label: Width Jitter
    category: Jitter
    dtype: real
    default: '0'
    hide: part
-   id: phase_noise
    label: Phase Noise (rad)
    category: Jitter
    dtype: real
    default: '0'
    hide: part
-   id: agility
    label: Agility (cycles/sample)
    category: Jitter
    dtype: real
    default: '0'
    hide: part
-   id: group_delays
    label: Group Delays (samples)
    category: Group
    dtype: real_vector
    default: '[0]'
    hide: part
-   id: group_code
    label: Group Code
    category: Group
    dtype: raw
    default: '1'
    hide: part
-   id: antennas
    label: Antennas
    category: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: delay_spread
    label: Delay Spread (samples)
    category: Antennas
    dtype: raw
    default: None
    hide: ${ 'part' if delay_spread is None else 'none' }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ min(max(antennas, 1), 4) }

asserts:
- |-
    ${ # Give PRI one or more intervals, each from 1 to 1e12 samples.
    len(pri) >= 1 and 1 <= min(pri) and max(pri) <= 1e12 }
- |-
    ${ # Choose a Code from the list, or give values that are not all zero.
    code in ('random', 'barker', 'chirp') if isinstance(code, str) else any(code) }
- |-
    ${ # Set Code Length from 1 to 65536.
    1 <= code_len <= 65536 }
- |-
    ${ # Set Code Length to 2, 3, 4, 5, 7, 11 or 13 for a Barker code.
    str(code) != 'barker' or code_len in (2, 3, 4, 5, 7, 11, 13) }
- |-
    ${ # Choose a Sub-pulse from the list, or give a spectrum that is not all zero.
    subpulse in ('flat', 'rect', 'paper-rect') if isinstance(subpulse, str) else any(subpulse) }
- |-
    ${ # Give Delays one or more values, none of them negative.
    len(delays) >= 1 and min(delays) >= 0 }
- |-
    ${ # Give Gains one value, or one for each of the Delays, not all zero.
    len(gains) in (1, len(delays)) and any(gains) }
- |-
    ${ # Give Dopplers one value, or one for each of the Delays, from -0.5 to 0.5.
    len(dopplers) in (1, len(delays)) and max(map(abs, dopplers)) <= 0.5 }
- |-
    ${ # Set Level from -200 to 200 dB.
    -200 <= level_db <= 200 }
- |-
    ${ # Set Seed to 0 or more.
    seed >= 0 }
- |-
    ${ # Give Drifts one value, or one for each of the Delays, from -0.01 to 0.01.
    len(drifts) in (1, len(delays)) and max(map(abs, drifts)) <= 0.01 }
- |-
    ${ # Give Starts one value, or one for each of the Delays.
    not hasattr(starts, '__len__') or len(starts) in (1, len(delays)) }
- |-
    ${ # Give Stops one value, or one for each of the Delays.
    not hasattr(stops, '__len__') or len(stops) in (1, len(delays)) }
- |-
    ${ # Give Fades one value, or one for each of the Delays, none of them negative.
    len(fades) in (1, len(delays)) and min(fades) >= 0 }
- |-
    ${ # Set Scan Period to 1 or more, or to None for a beam that stands still.
    scan_period is None or scan_period >= 1 }
- |-
    ${ # Set Scan Depth from 0 to 200 dB.
    0 <= scan_depth_db <= 200 }
- |-
    ${ # Give a Scan Period and set Dwell from 1 to that period, or set Dwell to None.
    dwell is None or scan_period is not None and 1 <= dwell <= scan_period }
- |-
    ${ # Set Sidelobes from 13.27 to 100 dB.
    13.27 <= sidelobe_db <= 100 }
- |-
    ${ # Give Code Changes as (sample, code) pairs, with samples of 0 or more.
    all(len(change) == 2 and change[0] >= 0 for change in code_changes) }
- |-
    ${ # Give Drops as (item, count) pairs, with items of 0 or more and counts of 1 or more.
    all(len(drop) == 2 and drop[0] >= 0 and drop[1] >= 1 for drop in drops) }
- |-
    ${ # Set Sample Rate above 0, or to None.
    samp_rate is None or samp_rate > 0 }
- |-
    ${ # Set Sample Rate, such as 20e6: Time Tags need it.
    not time_tags or samp_rate is not None }
- |-
    ${ # Set Sample Rate, such as 20e6: a Preset needs it.
    preset is None or samp_rate is not None }
- |-
    ${ # Choose a Preset by name, or set Preset Values to None.
    not preset_values or isinstance(preset, str) }
- |-
    ${ # Give a Preset or a Pulse File, not both.
    preset is None or not pulse_file }
- |-
    ${ # Set Pulse Sample Rate above 0 with a Pulse File and a Sample Rate, or set it to None.
    pulse_rate is None or bool(pulse_file) and samp_rate is not None and pulse_rate > 0 }
- |-
    ${ # Give a Pulse File, or set Pulse Key to None.
    pulse_key is None or bool(pulse_file) }
- |-
    ${ # Give a Sample Rate and a Preset or a Pulse File, or set Frequency Offset to 0.
    freq_offset == 0 or samp_rate is not None and (preset is not None or bool(pulse_file)) }
- |-
    ${ # Leave Code Changes empty with a Preset or a Pulse File.
    not code_changes or preset is None and not pulse_file }
- |-
    ${ # Set Pulse Power from -200 to 200 dB, or to None to use Level.
    pulse_power_db is None or -200 <= pulse_power_db <= 200 }
- |-
    ${ # Set Scatterers from 0 to 10000.
    0 <= scatterers <= 10000 }
- |-
    ${ # Set Clutter Spread from 0 to 1e12 samples.
    0 <= clutter_spread <= 1e12 }
- |-
    ${ # Set Clutter Fall from 0 to 200 dB.
    0 <= clutter_fall_db <= 200 }
- |-
    ${ # Set Clutter Level from -200 to 200 dB.
    -200 <= clutter_db <= 200 }
- |-
    ${ # Set Clutter Correlation from 0 to 1.
    0 <= clutter_correlation <= 1 }
- |-
    ${ # Set Time Jitter from 0 to 1e6 samples.
    0 <= time_jitter <= 1e6 }
- |-
    ${ # Set Level Jitter from 0 to 20 dB.
    0 <= level_jitter_db <= 20 }
- |-
    ${ # Set Frequency Jitter from 0 to 0.5 cycles per sample.
    0 <= freq_jitter <= 0.5 }
- |-
    ${ # Set Width Jitter from 0 to 0.15.
    0 <= width_jitter <= 0.15 }
- |-
    ${ # Set Phase Noise from 0 to 10 radians.
    0 <= phase_noise <= 10 }
- |-
    ${ # Set Agility from 0 to 1000 cycles per sample.
    0 <= agility <= 1000 }
- |-
    ${ # Give Group Delays one or more values, none of them negative.
    len(group_delays) >= 1 and min(group_delays) >= 0 }
- |-
    ${ # Give Group Code one value, or one for each of the Group Delays, not all zero.
    not hasattr(group_code, '__len__') or len(group_code) in (1, len(group_delays)) and any(group_code) }
- |-
    ${ # Leave Code Changes empty, or set Frequency Jitter, Width Jitter, Phase Noise and Agility to 0.
    not code_changes or not (freq_jitter or width_jitter or phase_noise or agility) }
- |-
    ${ # Set Antennas from 1 to 4.
    1 <= antennas <= 4 }
- |-
    ${ # Set Delay Spread from 0 to 1000 samples, or to None.
    delay_spread is None or 0 <= delay_spread <= 1000 }

templates:
    imports: from gnuradio import coexist
    make: |-
        coexist.radar_clutter_source(
            pri=${pri},
            code=${code},
            code_len=${code_len},
            subpulse=${subpulse},
            delays=${delays},
            gains=${gains},
            dopplers=${dopplers},
            level_db=${level_db},
            drifts=${drifts},
            starts=${starts},
            stops=${stops},
            fades=${fades},
            scan_period=${scan_period},
            scan_depth_db=${scan_depth_db},
            dwell=${dwell},
            sidelobe_db=${sidelobe_db},
            random_phase=${random_phase},
            code_changes=${code_changes},
            drops=${drops},
            time_tags=${time_tags},
            samp_rate=${samp_rate},
            seed=${seed},
            preset=${preset},
            preset_values=${preset_values},
            pulse_file=${pulse_file},
            pulse_rate=${pulse_rate},
            pulse_key=${pulse_key},
            freq_offset=${freq_offset},
            pulse_power_db=${pulse_power_db},
            scatterers=${scatterers},
            clutter_spread=${clutter_spread},
            clutter_fall_db=${clutter_fall_db},
            clutter_db=${clutter_db},
            clutter_correlation=${clutter_correlation},
            time_jitter=${time_jitter},
            level_jitter_db=${level_jitter_db},
            freq_jitter=${freq_jitter},
            width_jitter=${width_jitter},
            phase_noise=${phase_noise},
            agility=${agility},
            group_delays=${group_delays},
            group_code=${group_code},
            antennas=${antennas},
            delay_spread=${delay_spread},
        )
    callbacks:
    - set_pri(${pri})
    - set_code(${code}, ${code_len})
    - set_subpulse(${subpulse})
    - set_echoes(${delays}, ${gains}, ${dopplers}, drifts=${drifts}, starts=${starts}, stops=${stops}, fades=${fades})
    - set_level_db(${level_db})
    - set_pulse_power_db(${pulse_power_db})
    - set_freq_offset(${freq_offset})
    - set_scan(${scan_period}, ${scan_depth_db}, ${dwell}, ${sidelobe_db})
    - set_random_phase(${random_phase})
    - set_clutter(${scatterers}, ${clutter_spread}, ${clutter_fall_db}, ${clutter_db}, ${clutter_correlation})
    - set_jitter(${time_jitter}, ${level_jitter_db}, ${freq_jitter}, ${width_jitter}, ${phase_noise}, ${agility})
    - set_group(${group_delays}, ${group_code})

documentation: |-
    Sends a train of band-limited radar pulses and their echoes. Pulse k leaves at sample k * PRI. For two radars, add two sources.

    Preset: a standard radar in place of PRI, Code and Sub-pulse. It needs the Sample Rate. The figures are typical, from secondary sources, and no specification. Fresh code and Link 16 have a new code in every pulse.
    Preset Values: a dict of any of width, pri, burst_gap (seconds), chirp_width, hop_span (hertz), pulses, repeats, chips and bend, such as {"width": 2e-6, "burst_gap": 0}. The rest are drawn from the Seed. For several pulses in an interval, or FMCW, give a train, such as {"train": [{"width": 1e-6}, {"width": 50e-6, "start": 1e-4, "frequency": 1e6, "sweep": 4e6, "bend": 1.2}]}.
    Sample Rate: samples per second, for a preset, a recorded pulse and the time tags.
    Frequency Offset: of a preset or a recorded pulse from the receiver's centre. What falls outside the band is not seen.

    PRI: the pulse repetition interval, which may be fractional. A list is a cycle of staggered intervals.
    Code: a name, or a list of complex values, one per sample.
    Code Length: samples in a named code. Barker codes have 2, 3, 4, 5, 7, 11 or 13.
    Sub-pulse: the shape of one chip, by name or as a spectrum in shifted order.
    Delays: one for each echo; they may be fractional.
    Gains: each echo's complex gain relative to the others, or one for all.
    Dopplers: each echo's shift in hertz over the sample rate, or one for all. It is applied pulse by pulse.
    Level: the mean power over time, with every echo present and the beam on the receiver. Against a signal of unit power, this is the interference-to-signal ratio.
    Pulse Power: the peak power of the strongest echo. Unless it is None, it replaces Level.
    Seed: the same seed gives the same random codes, phases, clutter, jitter, multipath and preset values.

    The next four hold a value for each echo, or one for all.
    Drifts: the change of delay.
    Starts: an echo carries the pulses that leave from this sample on. None means from the beginning.
    Stops: it carries none from this sample on. None or float('inf') is never.
    Fades: it rises over this many samples after its start, and falls over as many before its stop.

    Scan Period: samples between passes of the beam, the first at half a period. None is a fixed beam.
    Scan Depth: how far the level falls between passes.
    Dwell: samples between the beam's half-power points. It gives the beam an antenna's pattern, whose far sidelobes lie at the Scan Depth, and lights the clutter at all times. With None the level is a raised cosine in dB.
    Sidelobes: how far that pattern's first sidelobe is under its peak.
    Random Phase: each pulse starts at a phase of its own, as a magnetron's does.
    Code Changes: (sample, code) pairs, such as [(100000, "random")].

    Drops: (item, count) pairs. That many samples are lost just before that item.
    Time Tags: tag item 0 and the item after each drop with rx_time and rx_rate, as a USRP does.

    Pulse File: one recorded pulse in place of Code and Sub-pulse: .npy, .npz or raw complex64.
    Pulse Sample Rate: that of the file, from which it is resampled. None if it is the Sample Rate.
    Pulse Key: the array of a .npz file, such as "pulse". None takes its only complex one.

    Scatterers: how many lie at random delays after the first echo.
    Clutter Spread: the delays over which they lie.
    Clutter Fall: how far their mean power falls over the spread.
    Clutter Level: their total mean power over the strongest echo's.
    Clutter Correlation: of each scatterer's gain from pulse to pulse. 1 is static clutter, and 0 an independent draw for each pulse.

    Time Jitter: rms. Each jitter is independent from pulse to pulse, and shared by its echoes.
    Level Jitter: rms.
    Frequency Jitter: rms, in hertz over the sample rate.
    Width Jitter: rms, as a share of the width.
    Phase Noise: the rms walk of the phase from a pulse's start to its end.
    Agility: each pulse's frequency is uniform within this to either side.

    Group Delays: each pulse is sent at all of these delays.
    Group Code: a factor for each of them, or one for all. None gives each a random phase.

    Antennas: an output for each, all with the same tags. The first echo reaches each through its own fixed multipath of unit mean power. Every other echo and scatterer has a random phase at each.
    Delay Spread: rms, of that Rayleigh multipath, whose profile is exponential. 0 is one path of a random phase. None is no multipath for one antenna. For several it is 50 ns, or one sample if there is no Sample Rate.

file_format: 1
