# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_wifi_rx
label: Wi-Fi Receiver
category: '[Coexist]/Receiver'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample Rate
    dtype: real
    default: 20e6
-   id: bandwidth
    label: Channel Width (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if bandwidth is None else 'none' }
-   id: offset
    label: Channel Offset (Hz)
    dtype: real
    default: '0.0'
    hide: ${ 'none' if offset else 'part' }
-   id: cancel
    label: Cancel
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if cancel else 'none' }
-   id: retries
    label: Retries
    dtype: int
    default: '8'
    hide: ${ 'part' if retries == 8 else 'none' }
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '0.0'
    hide: part
-   id: flush_timeout
    label: Flush Timeout (s)
    dtype: raw
    default: '0.5'
    hide: part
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
-   id: out
    domain: message
    optional: true
-   id: radar
    domain: message
    optional: true
-   id: bad
    domain: message
    optional: true

asserts:
- |-
    ${ # Set Sample Rate above 0.
    samp_rate > 0 }
- |-
    ${ # Set Channel Width above 0 and no higher than Sample Rate, or to None.
    bandwidth is None or 0 < bandwidth <= samp_rate * 1.0001 }
- |-
    ${ # Set Channel Offset within half of Sample Rate, to either side of 0.
    abs(offset) < samp_rate / 2 }
- |-
    ${ # Set Retries from 0 to 100.
    0 <= retries <= 100 }
- |-
    ${ # Set Frequency to 0 or more.
    frequency >= 0 }
- |-
    ${ # Set Flush Timeout above 0, or to None.
    flush_timeout is None or flush_timeout > 0 }

templates:
    imports: from gnuradio import coexist
    make: |-
        coexist.wifi_rx(
            samp_rate=${samp_rate},
            cancel=${cancel},
            retries=${retries},
            frequency=${frequency},
            flush_timeout=${flush_timeout},
            bandwidth=${bandwidth},
            offset=${offset},
            profile=${profile},
            save_profile=${save_profile},
        )
    callbacks:
    - set_profile(${profile})
    - set_frequency(${frequency})
    - set_flush_timeout(${flush_timeout})

documentation: |-
    Receives 802.11a, g and p, and 802.11n with one stream in 20 MHz, under a pulsed radar. It subtracts the radar before sync, and fits it again with the decoder's help where a checksum fails.

    out: a PDU for each frame whose checksum holds, without the checksum, as gr-ieee802-11 sends them. Its dict has encoding, snr, level, frequency offset, csi, sample, pulse hit, rescued and more.
    radar: the Pulse Canceller's dict.
    bad: a PDU for each frame whose checksum fails, with False as its checksum ok. The capture sink marks these.
    A Function Probe can read delivered, counts, state, pri and pulse_width.

    Sample Rate: that of the stream.
    Channel Width: any, up to the sample rate. None is the sample rate, or 20e6 if that is less. A faster stream is resampled.
    Channel Offset: how far the channel lies above the stream's centre.
    Cancel: with No it is a plain receiver, to compare with.
    Retries: the most rounds of fitting the radar again for one frame. With 0 it loses more frames under clutter, but its speed does not depend on them.
    Frequency: the stream's centre frequency, for the PDUs, until an rx_freq tag gives it.
    Flush Timeout: send the frames that are held after this long without input.
    Profile: a file of radars that were learnt before, which are then cancelled from their first pulse, at any level and tuning. Empty for none.
    Save Profile: a file for that profile and all that is learnt, written when the flowgraph ends. Empty for none.

file_format: 1
