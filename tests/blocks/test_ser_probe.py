# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import coexist, gr

from flowgraphs import CUTS, run, run_for_messages, source

# Vector i has i % 17 errors.
ERRORS = np.arange(50) % 17
SENT = np.full((50, 16), 2, np.uint8)
DECIDED = SENT + (np.arange(16) < ERRORS[:, None]).astype(np.uint8)


def test_getters_and_reset_with_no_output_connected():
    top, probe = gr.top_block(), coexist.ser_probe(16)
    top.connect(source(DECIDED), (probe, 0))
    top.connect(source(SENT), (probe, 1))
    top.run()
    assert (probe.errors(), probe.symbols(), probe.ser()) == (392, 800, 0.49)
    probe.reset()
    assert (probe.errors(), probe.symbols(), probe.ser()) == (0, 0, 0)


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("window", [0, 1, 5, 20, 99])
def test_the_output_is_the_rate_over_the_window(window, cut):
    expected = [ERRORS[: row + 1][-window:].mean() / 16 for row in range(50)]
    got = run(coexist.ser_probe(16, window), DECIDED, SENT, cut=cut).data
    np.testing.assert_allclose(got, expected, rtol=1e-6)


@pytest.mark.parametrize("cut", CUTS)
def test_messages_come_at_fixed_vectors(cut):
    probe = coexist.ser_probe(16, report_interval=20)
    reports = map(pmt.to_python, run_for_messages(probe, "ser", DECIDED, SENT, cut=cut))
    assert list(reports) == [
        {"errors": ERRORS[:n].sum(), "symbols": 16 * n, "ser": ERRORS[:n].sum() / (16 * n)}
        for n in (1, 21, 41)
    ]
