# SPDX-License-Identifier: GPL-3.0-or-later
"""A canceller's messages to a Qt view of the radar."""

from functools import partial
from typing import Any

import pmt
from gnuradio import gr

from .. import _checks
from .._monitor.feed import Feed
from .._monitor.messages import read_pulse, read_report
from .base import Block
from .radar_reports import PULSE_PORT, RADAR_PORT

# Messages that may wait on a port. GNU Radio's queues have no limit, so older ones are dropped.
BACKLOG = 256


class radar_monitor(Block):
    """Show a canceller's state, its radars, their pulses, and the level and residue over time.

    Port ``radar`` takes the reports of any canceller, and port ``pulse`` optionally what it
    subtracted. A malformed message is counted and ignored. Qt is loaded only by `widget`.

    Args:
        name: A title.
        span: Seconds of the stream in the plot of levels, or millions of samples if the reports
            have no sample rate.
        update_time: Seconds between two drawings.
    """

    def __init__(self, name: str = "", span: float = 10.0, update_time: float = 0.2) -> None:
        if not isinstance(name, str):
            raise TypeError(f"name must be a string, not {name!r}")
        self._title, self._feed = name, Feed(_checked_span(span))
        self._update_time = _checks.number("update_time", update_time, 0.01, 60)
        self._view: Any = None
        self._warned: set[str] = set()
        super().__init__(None, None)
        for port in RADAR_PORT, PULSE_PORT:
            self.message_port_register_in(port)
            self.set_msg_handler(port, partial(self._handle, port))

    def set_span(self, span: float) -> None:
        """Set how much of the stream the plot of levels shows."""
        self._feed.span = _checked_span(span)

    def widget(self) -> Any:
        """The ``QWidget``, to put in a layout or to show. Call it in the GUI's thread."""
        from .._monitor.qt import require_gui_thread
        from .._monitor.view import MonitorView

        require_gui_thread()
        if self._view is None:
            self._view = MonitorView(self._feed, self._title, self._update_time)
        return self._view

    def qwidget(self) -> int:
        """The widget's address, for ``sip.wrapinstance``, as the stock sinks give theirs."""
        from .._monitor.qt import sip

        # The stubs of some releases of PyQt5 say that it returns None.
        unwrap: Any = sip.unwrapinstance
        return unwrap(self.widget())

    def after_wait(self) -> None:
        """Take the last reports, which the scheduler may have left in the queue."""
        for port in RADAR_PORT, PULSE_PORT:
            for _ in range(min(self.nmsgs(port), BACKLOG + 1)):
                if (message := self.delete_head_nowait(port)) is not None:
                    self._handle(port, message)

    def _handle(self, port: Any, message: Any) -> None:
        # Looked up once, since that takes longer than a flood's next message.
        drop = self.delete_head_nowait
        for _ in range(self.nmsgs(port) - BACKLOG):
            drop(port)
        try:
            if pmt.eq(port, RADAR_PORT):
                self._feed.add_report(read_report(message))
            else:
                self._feed.add_pulse(read_pulse(message))
        except ValueError as error:
            self._feed.add_malformed()
            if str(port) not in self._warned:
                self._warned.add(str(port))
                gr.logger(self.alias()).warn(
                    f"ignoring a message on port {port}, since {error}; connect a canceller's port"
                    f" {port} there. Further such messages are only counted"
                )


def _checked_span(span: float) -> float:
    return _checks.number("span", span, 0.001, 1_000_000)
