# SPDX-License-Identifier: GPL-3.0-or-later
# The parameters have the ids and values of digital_ofdm_rx, so a flowgraph need only change the id.
id: coexist_ofdm_rx
label: Coexist OFDM Receiver
category: '[Coexist]/Receiver'
flags: [python]

parameters:
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
-   id: cp_len
    label: Prefix Length
    dtype: int
    default: '16'
-   id: packet_len_key
    label: Length Tag Key
    dtype: string
    default: '"length"'
-   id: occupied_carriers
    label: Occupied Carriers
    dtype: raw
    default: ()
    hide: ${ 'none' if occupied_carriers else 'part' }
-   id: pilot_carriers
    label: Pilot Carriers
    dtype: raw
    default: ()
    hide: ${ 'none' if pilot_carriers else 'part' }
-   id: pilot_symbols
    label: Pilot Symbols
    dtype: raw
    default: ()
    hide: ${ 'none' if pilot_symbols else 'part' }
-   id: sync_word1
    label: Sync Word 1
    dtype: raw
    default: ()
    hide: ${ 'none' if sync_word1 else 'part' }
-   id: sync_word2
    label: Sync Word 2
    dtype: raw
    default: ()
    hide: ${ 'none' if sync_word2 else 'part' }
-   id: header_mod
    label: Header Modulation
    dtype: enum
    options: ['"BPSK"', '"QPSK"']
    option_labels: [BPSK, QPSK]
    option_attributes:
        bps: ['1', '2']
-   id: payload_mod
    label: Payload Modulation
    dtype: enum
    options: ['"BPSK"', '"QPSK"', '"8-PSK"']
    option_labels: [BPSK, QPSK, 8-PSK]
    option_attributes:
        bps: ['1', '2', '3']
-   id: scramble_bits
    label: Scrambled
    dtype: enum
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: log
    label: Debug Files
    dtype: enum
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: cancel
    label: Cancel
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if cancel else 'none' }
-   id: samp_rate
    label: Sample Rate
    dtype: raw
    default: None
    hide: ${ 'part' if samp_rate is None else 'none' }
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
-   label: out
    domain: stream
    dtype: byte
-   id: radar
    domain: message
    optional: true

asserts:
- |-
    ${ # Set FFT Length to an even number from 16 to 8192.
    16 <= fft_len <= 8192 and fft_len % 2 == 0 }
- |-
    ${ # Set Prefix Length from 0 to FFT Length.
    0 <= cp_len <= fft_len }
- |-
    ${ # Give Pilot Symbols one value for each of the Pilot Carriers. Left empty, it has four.
    not pilot_carriers or len(pilot_carriers[0]) == (len(pilot_symbols[0]) if pilot_symbols else 4) }
- |-
    ${ # Give Sync Word 1 one value for each of the FFT Length carriers, or leave it empty.
    len(sync_word1 or ()) in (0, fft_len) }
- |-
    ${ # Give Sync Word 2 one value for each of the FFT Length carriers, or leave it empty.
    len(sync_word2 or ()) in (0, fft_len) }
- |-
    ${ # Set Sample Rate above 0, or to None.
    samp_rate is None or samp_rate > 0 }
- |-
    ${ # Set Flush Timeout above 0, or to None.
    flush_timeout is None or flush_timeout > 0 }

templates:
    imports: from gnuradio import coexist
    make: |-
        coexist.ofdm_rx(
            fft_len=${fft_len},
            cp_len=${cp_len},
            frame_length_tag_key="frame_" + ${packet_len_key},
            packet_length_tag_key=${packet_len_key},
            % if occupied_carriers():
            occupied_carriers=${occupied_carriers},
            % endif
            % if pilot_carriers():
            pilot_carriers=${pilot_carriers},
            % endif
            % if pilot_symbols():
            pilot_symbols=${pilot_symbols},
            % endif
            % if sync_word1():
            sync_word1=${sync_word1},
            % endif
            % if sync_word1() or sync_word2():
            sync_word2=${sync_word2},
            % endif
            bps_header=${header_mod.bps},
            bps_payload=${payload_mod.bps},
            debug_log=${log},
            scramble_bits=${scramble_bits},
            cancel=${cancel},
            samp_rate=${samp_rate},
            flush_timeout=${flush_timeout},
            profile=${profile},
            save_profile=${save_profile},
        )
    callbacks:
    - set_profile(${profile})
    - set_samp_rate(${samp_rate})
    - set_flush_timeout(${flush_timeout})

documentation: |-
    Receives the packets of the stock OFDM Transmitter under a pulsed radar. It takes the place of the stock OFDM Receiver, with the same settings, output and tags. Only packets that pass their CRC come out.

    radar: a dict of state, pri, pulse_width, isr_db and more, as from the Pulse Canceller.
    A Function Probe can read state, pri, pulse_width, isr_db, residue_db, echoes, or the whole report, and the counts of delivered and lost packets.

    FFT Length: carriers, an even number from 16 to 8192.
    Prefix Length: samples of cyclic prefix.
    Length Tag Key: the tag that counts each packet's bytes.
    Occupied Carriers: the data carriers of each symbol in a cycle, counted from DC. Empty gives those of 802.11a.
    Pilot Carriers: likewise for the pilots.
    Pilot Symbols: what the pilots hold. Empty gives those of 802.11a.
    Sync Word 1: one value for each carrier, every other one zero. Empty gives the stock word.
    Sync Word 2: one value for each carrier. Empty means that none is sent, or the stock word if Sync Word 1 is empty too.
    Header Modulation: as in the transmitter.
    Payload Modulation: as in the transmitter.
    Scrambled: whether the transmitter scrambles its bits.
    Debug Files: write each stage's output to a .dat file in the working folder.
    Cancel: whether to take radars out, which can only add packets. Without, it is a plain receiver to compare with.
    Sample Rate: gives reports in seconds and hertz. With None they are in samples and cycles per sample.
    Flush Timeout: seconds without input after which the packets held back go out. With None they wait for more input or for its end.
    Profile: a file of radars that were learnt before, which are then cancelled from their first pulse, at any level and tuning. Empty for none.
    Save Profile: a file for that profile and all that is learnt, written when the flowgraph ends. Empty for none.

file_format: 1
