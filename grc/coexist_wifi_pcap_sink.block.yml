# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_wifi_pcap_sink
label: Wi-Fi Pcap Sink
category: '[Coexist]/Receiver'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: ''

inputs:
-   id: in
    domain: message

asserts:
- |-
    ${ # Choose a File to write the capture to.
    len(path) > 0 }

templates:
    imports: from gnuradio import coexist
    make: coexist.wifi_pcap_sink(path=${path})

documentation: |-
    Writes the PDUs of the Wi-Fi Receiver to a pcap file for Wireshark, each with a radiotap header and its checksum.

    Frames that a pulse hit, and those that cancelling rescued, are marked. Wireshark's filter for them is: radiotap.vendor_namespace contains "hit" (or "rescued").

    File: it is replaced. For a live view, give a named pipe and start "wireshark -k -i PIPE". If Wireshark falls far behind, the oldest frames are dropped.

file_format: 1
