# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.coexist._model.kernels import KERNELS
from gnuradio.coexist._model.scenes import stream_scene


def scene(**settings):
    return stream_scene(np.random.default_rng(3), 60, pri=411.37, doppler=2e-4, **settings)


def test_the_ideal_kernel_is_a_sum_of_sincs():
    times, gains = np.array([-3.4, 100.5, 2000.9]), np.array([1, 2j, -1])
    expected = gains @ np.sinc(np.arange(2048) - times[:, None])
    np.testing.assert_allclose(KERNELS["sinc"](times, gains, 2048), expected, atol=2e-4)


@pytest.mark.parametrize("kernel", KERNELS)
def test_kernels_differ_only_at_the_edge_of_the_band(kernel):
    ours, other = scene(), scene(kernel=kernel)
    np.testing.assert_array_equal(ours.radar_free, other.radar_free)
    error = np.mean(abs(ours.interference - other.interference) ** 2, axis=0)
    assert error[32:-32].mean() < 0.01 < error[0]


def test_a_stream_scene_has_its_isr_and_the_same_link_without_a_radar():
    loud, clear = scene(isr_db=12), scene(isr_db=None)
    assert 10 * np.log10(np.mean(abs(loud.interference) ** 2)) == pytest.approx(12, abs=0.5)
    np.testing.assert_array_equal(clear.received, loud.radar_free.astype(np.complex64))
    assert clear.radar is None
