# SPDX-License-Identifier: GPL-3.0-or-later
"""``digital.ofdm_rx``, to compare with."""

from typing import Any

import pmt
from gnuradio import digital, gr

from .._blocks.base import Block

_PORT = "header_data"
# Half of GNU Radio's default buffer: the most that a block is asked to write at once.
_PAYLOAD_BYTES = 32768


class _HeaderGuard(Block):
    """Turns a header into a failure if its payload is empty or longer than `longest` symbols."""

    def __init__(self, key: str, longest: int) -> None:
        super().__init__(None, None)
        self._port, self._key, self._longest = pmt.intern(_PORT), pmt.intern(key), longest
        self.message_port_register_in(self._port)
        self.message_port_register_out(self._port)
        self.set_msg_handler(self._port, self._check)

    def _check(self, header: Any) -> None:
        symbols = 0
        if pmt.is_dict(header):
            symbols = pmt.to_long(pmt.dict_ref(header, self._key, pmt.from_long(0)))
        self.message_port_pub(self._port, header if 0 < symbols <= self._longest else pmt.PMT_F)


class StockReceiver(digital.ofdm_rx):
    """Refuses the headers that its buffers cannot hold, as it did itself up to GNU Radio 3.10.6.

    Later releases wait for ever after one. It also logs nothing about spoilt headers.
    """

    def msg_connect(self, parser: Any, output: str, demux: Any, input_port: str) -> None:
        """Called by the stock constructor for its one message connection."""
        longest = _PAYLOAD_BYTES // (gr.sizeof_gr_complex * self.fft_len)
        self._guard = _HeaderGuard(self.frame_length_tag_key, longest)
        super().msg_connect(parser, output, self._guard, _PORT)
        super().msg_connect(self._guard, _PORT, demux, input_port)
        for block in parser, demux:
            block.set_log_level("off")
