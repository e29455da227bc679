# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_ofdm_demod
label: OFDM Demodulator
category: '[Coexist]/Receiver'
flags: [python]

parameters:
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '256'
-   id: cp_len
    label: Prefix Length
    dtype: int
    default: '64'

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ fft_len }

asserts:
- ${ 16 <= fft_len <= 8192 }
- ${ 0 <= cp_len <= fft_len }

templates:
    imports: from gnuradio import coexist
    make: |-
        coexist.ofdm_demod(
            fft_len=${fft_len},
            cp_len=${cp_len},
        )

documentation: |-
    Drops each symbol's prefix and transforms its body. The transform is unitary, and the carriers are in shifted order.

    The stream must start at a prefix. A tag anywhere in a symbol goes on that symbol's vector. An rx_time tag that moves is followed by rx_time_offset, its place in the symbol. Carriers spoilt by NaN, infinity or overflow come out as 0.

    FFT Length: carriers, from 16 to 8192.
    Prefix Length: samples of cyclic prefix.

file_format: 1
