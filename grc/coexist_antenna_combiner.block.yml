# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_antenna_combiner
label: Antenna Combiner
category: '[Coexist]/Receiver'
flags: [python]

parameters:
-   id: antennas
    label: Antennas
    dtype: int
    default: '2'
-   id: tag_changes
    label: Tag Changes
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: flush_timeout
    label: Flush Timeout (s)
    dtype: raw
    default: None
    hide: ${ 'part' if flush_timeout is None else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${antennas}

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- |-
    ${ # Set Antennas from 2 to 4.
    2 <= antennas <= 4 }
- |-
    ${ # Set Flush Timeout above 0, or to None.
    flush_timeout is None or flush_timeout > 0 }

templates:
    imports: from gnuradio import coexist
    make: |-
        coexist.antenna_combiner(
            antennas=${antennas},
            tag_changes=${tag_changes},
            flush_timeout=${flush_timeout},
        )
    callbacks:
    - set_tag_changes(${tag_changes})
    - set_flush_timeout(${flush_timeout})

documentation: |-
    Nulls each radar with two to four coherent antennas, even one whose pulses carry data or a fresh code. It needs no calibration, geometry or knowledge of the link, so any receiver can follow it. A Pulse Canceller after it takes the clutter.

    A transmission that a pulse hits comes out through one short filter on each antenna. All else is the first antenna, bit for bit. Output n is input n, with its tags, to the last sample. It holds up to 131,072 samples back until more arrive or the input ends.

    The inputs must share an oscillator and a clock, and be aligned to a few samples. One that is dead, duplicated or not coherent is named in a warning, and left out. A Function Probe can read nulls or faults.

    Antennas: how many inputs there are, from 2 to 4.
    Tag Changes: tag each span in which the antennas were combined with its length, under the key radar_nulled.
    Flush Timeout: seconds without input after which the held samples go out. With None they wait, and the output is repeatable.

file_format: 1
