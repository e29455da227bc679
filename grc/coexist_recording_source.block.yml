# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_recording_source
label: Recording Source
category: '[Coexist]/Recordings'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: path2
    label: Second File
    dtype: file_open
    default: ''
    hide: ${ 'none' if path2 else 'part' }
-   id: path3
    label: Third File
    dtype: file_open
    default: ''
    hide: ${ 'none' if path3 else 'part' }
-   id: path4
    label: Fourth File
    dtype: file_open
    default: ''
    hide: ${ 'none' if path4 else 'part' }
-   id: format
    label: Format
    dtype: raw
    default: None
    hide: ${ 'part' if format is None else 'none' }
-   id: samp_rate
    label: Sample Rate
    dtype: raw
    default: None
    hide: ${ 'part' if samp_rate is None else 'none' }
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: force_rate
    label: Force Rate
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if not force_rate else 'none' }
-   id: sample_type
    label: Sample Type
    dtype: raw
    default: None
    hide: ${ 'part' if sample_type is None else 'none' }
-   id: variable
    label: Variable
    dtype: raw
    default: None
    hide: ${ 'part' if variable is None else 'none' }
-   id: swap_iq
    label: Swap I and Q
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if not swap_iq else 'none' }
-   id: antenna
    label: Antenna
    dtype: raw
    default: None
    hide: ${ 'part' if antenna is None else 'none' }
-   id: outputs
    label: Outputs
    dtype: int
    default: '1'
    hide: part

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ outputs }

asserts:
- |-
    ${ # Give Format as a name in quotes, or None to go by the file's name.
    format is None or isinstance(format, str) }
- |-
    ${ # Give Sample Type as a name in quotes, such as 'ci8', or None.
    sample_type is None or isinstance(sample_type, str) }
- |-
    ${ # Give Variable as a name in quotes, or None.
    variable is None or isinstance(variable, str) }
- |-
    ${ # Set Sample Rate above 0, or to None.
    samp_rate is None or samp_rate > 0 }
- |-
    ${ # Set Sample Rate, or turn Force Rate off.
    samp_rate is not None or not force_rate }
- |-
    ${ # Turn Repeat off: standard input cannot be read twice.
    not (repeat and path == '-') }
- |-
    ${ # Set File to a file: standard input cannot be one of several.
    not (path == '-' and (path2 or path3 or path4)) }
- |-
    ${ # Give Antenna as a whole number from 0, or None.
    antenna is None or (isinstance(antenna, int) and antenna >= 0) }
- |-
    ${ # Set Outputs to 1 or more.
    outputs >= 1 }
- |-
    ${ # Set Outputs to 1, or Antenna to None.
    antenna is None or outputs == 1 }

templates:
    imports: from gnuradio import coexist
    make: |-
        <% more = [str(each) for each in (path2, path3, path4) if str(each).strip("'\"")] %>\
        coexist.recording_source(
            path=${'[%s]' % ', '.join([str(path), *more]) if more else path},
            format=${format},
            samp_rate=${samp_rate},
            repeat=${repeat},
            force_rate=${force_rate},
            sample_type=${sample_type},
            variable=${variable},
            swap_iq=${swap_iq},
            antenna=${antenna},
            outputs=${outputs},
        )

documentation: |-
    Replays a recording: raw IQ, NumPy, WAV, SigMF, SDRangel, MATLAB, MIDAS Blue, Rohde & Schwarz iq.tar, CSV, or the output of a File Meta Sink. Integers are scaled to a full scale of 1. Add a Throttle to replay in real time.

    The recording's tags, such as rx_time and rx_freq, come out on their samples. The first sample has rx_rate if the rate is known.

    File: the recording, or - for standard input. SigMF, NumPy, MATLAB and iq.tar files may hold several antennas.
    Second File, Third File, Fourth File: further antennas, where each has its own file; otherwise empty. The tags are the first file's.
    Format: a name in quotes, such as "ci16", where the file's name does not give it; otherwise None.
    Sample Rate: for a recording that holds no rate, or None. One that contradicts the recording is an error.
    Repeat: start again at the end, tags included.
    Force Rate: let the Sample Rate take the place of a wrong one in the recording.
    Sample Type: a name in quotes, such as "ci8", in place of a wrong one in the recording's header; otherwise None.
    Variable: the name, in quotes, of the vector or matrix to read from a .mat file that holds several; otherwise None.
    Swap I and Q: exchange them, which mirrors the spectrum.
    Antenna: send only this one, counted from 0; otherwise None.
    Outputs: with 1, several antennas are combined, as by Antenna Combiner. With their number, each goes to its own port with all the tags.

file_format: 1
