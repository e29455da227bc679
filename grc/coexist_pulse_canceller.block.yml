# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_pulse_canceller
label: Pulse Canceller
category: '[Coexist]/Receiver'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample Rate
    dtype: raw
    default: None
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
-   id: report_interval
    label: Report Interval
    dtype: int
    default: '65536'
    hide: part
-   id: look_ahead
    label: Look-ahead
    dtype: int
    default: '16384'
    hide: ${ 'part' if look_ahead == 16384 else 'none' }
-   id: blank
    label: Blank
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if blank else 'none' }
-   id: fft_len
    label: Link's FFT Length
    dtype: raw
    default: None
    hide: ${ 'part' if fft_len is None else 'none' }
-   id: profile
    label: Profile
    dtype: file_open
    default: ''
    hide: ${ 'none' if profile else 'part' }
-   id: save_profile
    label: Save Profile
    dtype: file_save
    default: ''
    hide: ${ 'none' if save_profile else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
-   id: radar
    domain: message
    optional: true
-   id: pulse
    domain: message
    optional: true

asserts:
- |-
    ${ # Set Sample Rate above 0, or to None.
    samp_rate is None or samp_rate > 0 }
- |-
    ${ # Set Flush Timeout above 0, or to None.
    flush_timeout is None or flush_timeout > 0 }
- |-
    ${ # Set Report Interval to 1 or more.
    report_interval >= 1 }
- |-
    ${ # Set Look-ahead from 256 to 16384.
    256 <= look_ahead <= 16384 }
- |-
    ${ # Set Link's FFT Length from 16 to 8192, or to None to have it learnt.
    fft_len is None or 16 <= fft_len <= 8192 }

templates:
    imports: from gnuradio import coexist
    make: |-
        coexist.pulse_canceller(
            samp_rate=${samp_rate},
            tag_changes=${tag_changes},
            flush_timeout=${flush_timeout},
            report_interval=${report_interval},
            look_ahead=${look_ahead},
            blank=${blank},
            fft_len=${fft_len},
            profile=${profile},
            save_profile=${save_profile},
        )
    callbacks:
    - set_profile(${profile})
    - set_samp_rate(${samp_rate})
    - set_tag_changes(${tag_changes})
    - set_flush_timeout(${flush_timeout})
    - set_report_interval(${report_interval})

documentation: |-
    Takes pulsed radars out of any stream of samples, ahead of any receiver. It learns the pulse and its echoes and subtracts them, and blanks what it cannot model. Output n is input n, with its tags, to the last sample, and it is always finite. A USRP's rx_time, rx_rate and rx_freq tags tell it of lost samples and retuning.

    It looks ahead, so it holds samples back until more arrive or the input ends.

    radar: a dict of state, pri, pulse_width, isr_db, delays, gains, dopplers and more, at each change of state and each report interval.
    pulse: a PDU of the latest pulse that was subtracted, for a Time Sink of type Complex Message.
    A Function Probe can read state, pri, pulse_width, isr_db, residue_db, clipping_db, echoes, or the whole report.

    Sample Rate: gives reports in seconds and hertz. With None they are in samples and cycles per sample. A Profile is converted to it; otherwise it does not change the output.
    Tag Changes: tag the first sample of each changed span with its length, as radar_subtracted or radar_blanked.
    Flush Timeout: release the held samples after this long without input, for a source that sends in bursts. With None the results are repeatable.
    Report Interval: samples between messages.
    Look-ahead: the samples that it waits for, from 256 to 16384. Fewer give less delay, but it acquires a new radar later and removes it less well.
    Blank: with No it only subtracts the pulses that it knows, and leaves all else as it is.
    Link's FFT Length: in samples of this stream, if you know it. It helps to tell a lone symbol from a pulse. With None it is learnt.
    Profile: a file of radars that were learnt before, which are then cancelled from their first pulse, at any level and tuning. Empty for none.
    Save Profile: a file for that profile and all that is learnt, written when the flowgraph ends. Empty for none.

file_format: 1
