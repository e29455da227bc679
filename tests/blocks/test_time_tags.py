# SPDX-License-Identifier: GPL-3.0-or-later
"""From a USRP's tags, through ofdm_demod, to the samples lost before each symbol."""

import numpy as np
import pmt
import pytest
from gnuradio import coexist, gr
from gnuradio.coexist._blocks.base import FixedRateBlock
from gnuradio.coexist._blocks.time_tags import GapFinder

from flowgraphs import CUTS, Sink, source, tag

RATE = 20e6
# A radio set from GPS: one double cannot hold such a time to a sample.
EPOCH = 1_700_000_000


class Gaps(FixedRateBlock):
    def __init__(self, samp_rate):
        super().__init__([(np.complex64, 64)], [np.uint8])
        self.finder, self.samp_rate, self.found = GapFinder(64, 16), samp_rate, {}

    def process(self, inputs, outputs):
        first, count = self.nitems_read(0), len(inputs[0])
        tags = self.get_tags_in_range(0, first, first + count)
        gaps = self.finder.gaps(tags, first, count, self.samp_rate)
        self.found |= {first + row: gap.samples if gap.exact else None for row, gap in gaps.items()}


def usrp(item, lost, rate=RATE, freq=5.3e9):
    whole, part = divmod(item + lost, RATE)
    time = pmt.make_tuple(pmt.from_uint64(EPOCH + int(whole)), pmt.from_double(part / RATE))
    values = {"rx_time": time, "rx_rate": pmt.from_double(rate), "rx_freq": pmt.from_double(freq)}
    return [tag(item, key, value) for key, value in values.items()]


def gaps(tags, cut=CUTS[-1], samp_rate=None):
    top, block = gr.top_block(), Gaps(samp_rate)
    top.connect(source(np.zeros(1600, np.complex64), tags), coexist.ofdm_demod(64, 16), block)
    Sink(top, block)
    top.run(cut)
    return block.found


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (usrp(400, 0), {}),
        (usrp(400, 1234) + usrp(800, 1235), {5: 1234, 10: 1}),
        (usrp(410, 1234) + usrp(830, 5_000_001_234), {5: 1234, 10: 5_000_000_000}),
        (usrp(555, 9), {7: 9}),
        (usrp(555, 9) + usrp(560, 20), {7: 20}),
        (usrp(401, 9) + usrp(420, 20), {5: 20}),
        (usrp(400, -3) + usrp(800, 4), {5: None, 10: 7}),
        (usrp(400, 10.4), {5: None}),
        (usrp(400, 10, freq=5.5e9) + usrp(800, 15, freq=5.5e9), {5: None, 10: 5}),
        (usrp(400, 10, rate=10e6), {5: None}),
        ([tag(400, "rx_freq", pmt.from_double(1e9))], {5: None}),
        ([tag(400, "rx_time"), *usrp(800, 5), *usrp(880, 6)], {5: None, 10: None, 11: 1}),
        ([tag(400, "rx_rate", pmt.from_double(np.nan))], {5: None}),
        ([tag(400, "other")], {}),
        (usrp(400, 0)[1:], {5: None}),
        ([*usrp(400, 3), tag(400, "rx_gap", pmt.from_long(0))], {}),
        (
            [tag(400, "rx_gap", pmt.from_long(9)), tag(800, "rx_gap", pmt.from_long(-1))],
            {5: 9, 10: None},
        ),
    ],
)
def test_gaps_are_exact_where_the_tags_allow(cut, later, expected):
    assert gaps(usrp(0, 0) + later, cut) == expected


@pytest.mark.parametrize(("samp_rate", "expected"), [(None, None), (RATE, 77)])
def test_without_a_rate_tag_the_given_rate_serves(samp_rate, expected):
    assert gaps([usrp(0, 0)[0], usrp(420, 77)[0]], samp_rate=samp_rate) == {5: expected}


def test_the_first_time_has_nothing_to_compare_with():
    assert gaps(usrp(400, 5) + usrp(800, 6)) == {5: None, 10: 1}
