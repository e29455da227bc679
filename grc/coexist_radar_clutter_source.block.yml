# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_radar_clutter_source
label: Radar Clutter Source
category: '[Coexist]/Simulation'
flags: [python]

parameters:
-   id: pri
    label: PRI (samples)
    dtype: real
    default: '256'
-   id: code
    label: Code
    dtype: raw
    default: '"random"'
    options: ['"random"', '"barker"', '"chirp"']
    option_labels: [Random, Barker, Chirp]
-   id: code_len
    label: Code Length
    dtype: int
    default: '10'
    hide: ${ 'none' if isinstance(code, str) else 'all' }
-   id: subpulse
    label: Sub-pulse
    dtype: raw
    default: '"flat"'
    options: ['"flat"', '"rect"', '"paper-rect"']
    option_labels: [Flat, Rectangular, Rectangular (one-sided)]
-   id: delays
    label: Delays (samples)
    dtype: real_vector
    default: '[0]'
-   id: gains
    label: Gains
    dtype: complex_vector
    default: '[1]'
-   id: dopplers
    label: Dopplers (turns/sample)
    dtype: real_vector
    default: '[0]'
    hide: part
-   id: level_db
    label: Level (dB)
    dtype: real
    default: '0'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ 1 <= pri <= 1e12 }
- ${ code in ('random', 'barker', 'chirp') if isinstance(code, str) else any(code) }
- ${ 1 <= code_len <= 65536 }
- ${ str(code) != 'barker' or code_len in (2, 3, 4, 5, 7, 11, 13) }
- ${ subpulse in ('flat', 'rect', 'paper-rect') if isinstance(subpulse, str) else any(subpulse) }
- ${ len(delays) >= 1 and min(delays) >= 0 }
- ${ len(gains) in (1, len(delays)) and any(gains) }
- ${ len(dopplers) in (1, len(delays)) and max(map(abs, dopplers)) <= 0.5 }
- ${ -200 <= level_db <= 200 }
- ${ seed >= 0 }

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
            seed=${seed},
        )
    callbacks:
    - set_pri(${pri})
    - set_code(${code}, ${code_len})
    - set_subpulse(${subpulse})
    - set_echoes(${delays}, ${gains}, ${dopplers})
    - set_level_db(${level_db})

documentation: |-
    Sends a train of band-limited radar pulses and their echoes. Pulse k leaves at sample k * PRI.

    PRI: the pulse repetition interval, which may be fractional.
    Code: a name, or a list of complex values, one a sample.
    Code Length: samples in a named code. Barker codes have 2, 3, 4, 5, 7, 11 or 13.
    Sub-pulse: the shape of one chip, by name or as a spectrum in shifted order.
    Delays: one for each echo; they may be fractional.
    Gains: each echo's complex gain relative to the others, or one for all.
    Dopplers: each echo's shift in hertz over the sample rate, or one for all. It is applied pulse by pulse.
    Level: the mean power over time. Against a signal of unit power, this is the interference-to-signal ratio.
    Seed: the same seed gives the same random code.

file_format: 1
