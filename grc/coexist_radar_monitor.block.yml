# SPDX-License-Identifier: GPL-3.0-or-later
id: coexist_radar_monitor
label: Radar Monitor
category: '[Coexist]/Measurement'
flags: [python, need_qt_gui]

parameters:
-   id: name
    label: Name
    dtype: string
    default: '""'
    hide: ${ 'none' if name else 'part' }
-   id: span
    label: Span (s)
    dtype: real
    default: '10.0'
-   id: update_time
    label: Update Period (s)
    dtype: real
    default: '0.2'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: radar
    domain: message
-   id: pulse
    domain: message
    optional: true

asserts:
- |-
    ${ # Set Span from 0.001 to 1000000.
    0.001 <= span <= 1000000 }
- |-
    ${ # Set Update Period from 0.01 to 60.
    0.01 <= update_time <= 60 }

templates:
    imports: from gnuradio import coexist
    make: |-
        coexist.radar_monitor(
            name=${name},
            span=${span},
            update_time=${update_time},
        )
        self._${id}_win = self.${id}.widget()
        ${gui_hint() % ('self._%s_win' % id)}
    callbacks:
    - set_span(${span})

documentation: |-
    Shows a canceller's state, a row for each radar, its pulse, and the level and the residue over time. Click a row to see that radar's pulse. It needs Generate Options: QT GUI.

    radar: from the port of that name on a Pulse Canceller, Radar Canceller, Coexist OFDM Receiver or Wi-Fi Receiver. Use one monitor for each.
    pulse: optionally from the canceller's port of that name, for a plot of what it last subtracted.

    Name: a title.
    Span: seconds of the stream in the plot of levels, or millions of samples if the canceller has no Sample Rate.
    Update Period: seconds between two drawings.
    GUI Hint: its place in the window, as for the stock sinks: [tab_id@tab_index:] row, column, row span, column span.

file_format: 1
