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

asserts:
- ${ any(abs(samp_rate / width - 1) <= 1e-4 for width in (5e6, 10e6, 20e6)) }
- ${ 0 <= retries <= 100 }
- ${ frequency >= 0 }
- ${ flush_timeout is None or flush_timeout > 0 }

templates:
    imports: from gnuradio import coexist
    make: |-
        coexist.wifi_rx(
            samp_rate=${samp_rate},
            cancel=${cancel},
            retries=${retries},
            frequency=${frequency},
            flush_timeout=${flush_timeout},
        )
    callbacks:
    - set_frequency(${frequency})
    - set_flush_timeout(${flush_timeout})

documentation: |-
    Receives 802.11a, g and p, and 802.11n with one stream in 20 MHz, under a pulsed radar. It subtracts the radar before sync, and fits it again with the decoder's help where a checksum fails.

    out: a PDU for each frame whose checksum holds, without the checksum, as gr-ieee802-11 sends them. Its dict has encoding, snr, frequency offset, csi, sample, pulse hit and more.
    radar: the Pulse Canceller's dict.
    A Function Probe can read delivered, counts, state, pri and pulse_width.

    Sample Rate: the channel's width, 5e6, 10e6 or 20e6. Resample a faster stream first.
    Cancel: with No it is a plain receiver, to compare with.
    Retries: the most rounds of fitting the radar again for one frame. With 0 it loses more frames under clutter, but its speed does not depend on them.
    Frequency: the centre frequency for the PDUs, until an rx_freq tag gives it.
    Flush Timeout: send the frames that are held after this long without input.

file_format: 1
