# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import coexist
from gnuradio.coexist._model.pulse import radar_spectrum
from gnuradio.coexist._model.scenes import cold_scene

from flowgraphs import CUTS, noise, run, run_for_messages, tag

KEY = "ofdm_sync_chan_taps"


def channel_tag(offset, taps):
    return tag(offset, KEY, pmt.init_c32vector(len(taps), taps.tolist()))


def cancel(received, channels, cut=CUTS[-1], **settings):
    tags = [channel_tag(row, taps) for row, taps in enumerate(channels)]
    block = coexist.radar_canceller(256, 64, track=False, **settings)
    return run(block, received, tags=tags, cut=cut).data


@pytest.fixture(scope="module")
def scene():
    return cold_scene(np.random.default_rng(2), 40, subpulse="flat")


@pytest.fixture(scope="module")
def cleaned(scene):
    return cancel(scene.received, scene.channel)


def test_restores_the_error_rate(scene, cleaned):
    assert scene.errors(scene.received / scene.channel) > 5 * scene.radar_free_errors()
    assert scene.errors(cleaned) < 1.3 * scene.radar_free_errors()


@pytest.mark.parametrize("cut", CUTS[:-1])
def test_cuts_do_not_change_the_output(scene, cleaned, cut):
    np.testing.assert_array_equal(cancel(scene.received, scene.channel, cut), cleaned)


def test_without_equalising_the_channel_stays(scene, cleaned):
    got = cancel(scene.received, scene.channel, equalize=False)
    np.testing.assert_allclose(got, cleaned * scene.channel, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-5, 3e4])
def test_scale_does_not_matter(scene, cleaned, scale):
    got = cancel(scene.received * np.float32(scale), scene.channel * scale)
    assert scene.errors(got) <= 1.05 * scene.errors(cleaned)


def test_bad_samples_spoil_only_their_symbols(scene, cleaned):
    received = scene.received
    received[1, 5], received[2], received[3], received[4] = np.nan, np.inf, 0, 3e38
    got = cancel(received, scene.channel)
    assert np.isfinite(got).all()
    np.testing.assert_array_equal(got[5:], cleaned[5:])


@pytest.mark.parametrize("cut", CUTS)
def test_tags_override_the_channel_from_their_item_and_pass_on(rng, cut):
    received, channels = noise(rng, 20, 16), noise(rng, 3, 16)
    channels[0, 3], channels[1, 4] = 0, np.nan
    block = coexist.radar_canceller(16, 4, channel=channels[0], method="none")
    tags = [channel_tag(5, channels[1]), tag(6, "other"), channel_tag(9, channels[2])]
    sink = run(block, received, tags=tags, cut=cut)
    channels[0, 3] = channels[1, 4] = np.inf
    np.testing.assert_allclose(sink.data, received / channels.repeat([5, 4, 11], 0), rtol=1e-5)
    assert sink.tags == [(5, KEY), (6, "other"), (9, KEY)]


@pytest.mark.parametrize("value", [pmt.PMT_T, pmt.make_c32vector(15, 1)])
def test_a_bad_channel_tag_ends_the_flowgraph(rng, value):
    with pytest.raises(ValueError, match=f"{KEY} tag on item 2 .* 16 taps"):
        run(coexist.radar_canceller(16, 4), noise(rng, 5, 16), tags=[tag(2, KEY, value)])


@pytest.mark.parametrize("cut", CUTS)
def test_messages_describe_the_radar_at_fixed_symbols(rng, scene, cut):
    radar = scene.interference[:12]
    received = (radar + np.exp(0.25j * np.pi) * 1j ** rng.integers(0, 4, radar.shape)).astype("F")
    received += 0.05 * noise(rng, *radar.shape)

    def messages(port):
        block = coexist.radar_canceller(256, 64, track=False, report_interval=5)
        return run_for_messages(block, port, received, cut=cut)

    reports = [pmt.to_python(message) for message in messages("radar")]
    assert [report["offset"] for report in reports] == [0, 5, 10]
    for row, report, pulse in zip([0, 5, 10], reports, messages("pulse"), strict=True):
        truth = radar[row]
        drawn = np.fft.fftshift(np.fft.fft(pmt.to_python(pmt.cdr(pulse)), norm="ortho"))
        assert np.linalg.norm(drawn - truth) < 0.05 * np.linalg.norm(truth)
        # Delays count from the first echo, and gains are on a pulse of unit energy.
        rebuilt = radar_spectrum(np.ones(256), report["code"], report["delays"], report["gains"])
        assert np.linalg.norm(abs(rebuilt) / 16 - abs(truth)) < 0.05 * np.linalg.norm(truth)
        apart = abs(np.diff(scene.delays[row]).item())
        assert report["delays"] == pytest.approx([0, min(apart, 256 - apart)], abs=0.05)
        assert report["isr_db"] == pytest.approx(10 * np.log10(np.mean(abs(truth) ** 2)), abs=0.1)
        assert report["noise_var"] == pytest.approx(0.05**2, rel=0.5)
        assert (report["state"], report["sample"]) == ("acquiring", 320 * (row + 1))
        assert np.isnan([report["pri"], *report["dopplers"]]).all()


def test_one_symbol_gives_the_width_of_a_pulse_in_seconds(rng):
    pulse = radar_spectrum(np.ones(256), np.array([1, 1, 1, -1, -1, 1, -1]), [30], np.ones(1))
    received = (pulse + np.exp(0.25j * np.pi) + 0.05 * noise(rng, 1, 256)).astype("F")
    block = coexist.radar_canceller(256, 64, track=False, samp_rate=1e6)
    run(block, received)
    assert block.pulse_width() == pytest.approx(7e-6, rel=0.15)


def test_a_refused_setting_leaves_the_block_working(rng):
    block, received = coexist.radar_canceller(16, 4), noise(rng, 3, 16)
    block.set_method("none")
    block.set_channel(np.full(16, 2))
    with pytest.raises(ValueError, match="method"):
        block.set_method("magic")
    np.testing.assert_array_equal(run(block, received).data, received / 2)
