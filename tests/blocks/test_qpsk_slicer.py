# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import coexist, digital

from flowgraphs import CUTS, noise, run, tag


@pytest.mark.parametrize("cut", CUTS)
def test_matches_the_stock_constellation(rng, cut):
    points = noise(rng, 23, 17)
    points[0, :4] = 0, np.inf, complex(-1, np.inf), complex(np.nan, 1)
    qpsk = digital.constellation_qpsk()
    sink = run(coexist.qpsk_slicer(17), points, tags=[tag(22, "last")], cut=cut)
    assert sink.data.ravel().tolist() == [qpsk.decision_maker_v([p]) for p in points.ravel()]
    assert sink.tags == [(22, "last")]
