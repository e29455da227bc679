# SPDX-License-Identifier: GPL-3.0-or-later
"""What radar_monitor makes of messages. Its window is in test_radar_monitor_view.py."""

import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, gr
from gnuradio.coexist._blocks.radar_monitor import BACKLOG
from gnuradio.coexist._blocks.radar_reports import samples_message
from gnuradio.coexist._model.ofdm import modulate
from gnuradio.coexist._monitor.feed import POINTS
from gnuradio.coexist._monitor.measures import outline
from gnuradio.coexist._monitor.messages import MOST_RADARS
from gnuradio.coexist._monitor.wording import UNKNOWN, cells, summary
from gnuradio.coexist._scenes.packets import LINK

from flowgraphs import noise, run, source
from monitors import RATE, changed, deliver, message, radar, unknown_radar


def picture_after(*messages, span=10.0):
    monitor = coexist.radar_monitor(span=span)
    deliver(monitor, "radar", *messages)
    return monitor._feed.picture


def watch(canceller, samples, *after, ports=("radar",)):
    """The picture at the end of a stream, which passes through `after` to the canceller."""
    top, monitor = gr.top_block(), coexist.radar_monitor()
    top.connect(source(samples), *after, canceller)
    if (outputs := canceller.to_basic_block().output_signature()).max_streams():
        top.connect(canceller, blocks.null_sink(outputs.sizeof_stream_item(0)))
    for port in ports:
        top.msg_connect(canceller, port, monitor, port)
    top.run()
    return monitor._feed.picture


def jammed(rng, **settings):
    """OFDM with a power of 0.01, under pulses that are 20 dB over it."""
    carriers = np.exp(0.5j * np.pi * (rng.integers(4, size=(400, 256)) + 0.5))
    link = modulate(carriers, 64).ravel()
    settings = {"pri": 2000, "code": "chirp", "code_len": 40, "pulse_power_db": 20} | settings
    pulses = run(coexist.radar_clutter_source(**settings), count=len(link)).data
    return (0.1 * (link + pulses + 0.03 * noise(rng, len(link)))).astype(np.complex64)


@pytest.mark.parametrize("name", ["pulse_canceller", "ofdm_rx", "wifi_rx", "radar_canceller"])
def test_any_canceller_gives_the_radar_its_level_and_its_pulse(rng, name):
    samples, after, options = jammed(rng), [], LINK if name == "ofdm_rx" else {}
    if name == "radar_canceller":
        options = {"fft_len": 256, "cp_len": 64, "channel": [0.1] * 256, "report_interval": 50}
        after = [coexist.ofdm_demod(256, 64)]
    picture = watch(getattr(coexist, name)(samp_rate=RATE, **options), samples, *after)
    (found,) = picture.report.radars
    assert (picture.report.state, picture.malformed, picture.subtracted) == ("locked", 0, None)
    assert found.pri == pytest.approx(2000 / RATE, rel=1e-3)
    assert [found.level_db, picture.history[-1].levels[0]] == pytest.approx([20, 20], abs=1.5)
    assert np.sum(abs(found.pulse) > 0.5 * abs(found.pulse).max()) == pytest.approx(40, abs=6)


def test_the_level_needs_no_pri():
    (found,) = picture_after(message(0, radar(pri=math.nan, isr_db=math.nan))).report.radars
    assert found.level_db == pytest.approx(20)


def test_without_the_tracker_the_level_is_that_of_one_symbol(rng):
    samples = jammed(rng, pri=320, code="barker", code_len=7, delays=[150])[: 3 * 320]
    canceller = coexist.radar_canceller(256, 64, channel=[0.1] * 256, track=False)
    picture = watch(canceller, samples, coexist.ofdm_demod(256, 64), ports=("radar", "pulse"))
    assert picture.report.radars[0].level_db == pytest.approx(20, abs=1.5)
    assert abs(picture.subtracted).max() == pytest.approx(1, rel=0.2)


def test_a_row_has_the_radars_figures_with_or_without_a_rate():
    def row(rate):
        echoes = {
            "delays": np.array([0, 20, 40, 60]) / (rate or 1),
            "dopplers": np.array([0, math.nan, 0, -1e-5]) * (rate or 1),
            "delay_profile": np.array([0.6, 0.1, 0.05, 0.25]),
        }
        report = picture_after(message(0, radar(3, rate=rate or 1, **echoes), rate=rate)).report
        return cells(report.radars[0], report.samp_rate)

    assert row(RATE)[:5] == ["3", "20.0 dB", "4.0 dB", "400.00 µs", "10.00 µs"]
    centre, width = (float(cell.removesuffix(" MHz")) for cell in row(RATE)[5:7])
    assert [centre, width] == pytest.approx([3, 4], rel=0.05)
    assert row(RATE)[7] == "1.00 µs, 3.00 µs at -200 Hz, 1 more"
    assert row(None)[3:6] == ["8000.00 samples", "200.00 samples", "+0.150 /sample"]


def test_what_is_unknown_is_a_dash():
    picture = picture_after(message(0, unknown_radar(), residue_db=math.nan))
    row = cells(picture.report.radars[0], RATE)
    assert {cell.partition(",")[0] for cell in row[1:]} == {UNKNOWN}
    assert summary(picture) == "1 radar"
    assert np.isnan(picture.history[0].levels).all()


def test_an_outline_passes_through_the_samples(rng):
    pulse = noise(rng, 13).astype(complex)
    times, values = outline(pulse)
    ratios = values[times % 1 == 0] / pulse
    assert len(times) > 900
    assert abs(values).max() == pytest.approx(1)
    np.testing.assert_allclose(ratios, ratios[0])


def test_a_radar_keeps_its_colour_while_others_come_and_go():
    monitor = coexist.radar_monitor()
    for other in range(2, 30):
        deliver(monitor, "radar", message(other, radar(other), radar(1)))
        first, second = monitor._feed.picture.colours
        assert first != second == 1
    deliver(monitor, "radar", message(30, *map(radar, range(40, 52))))
    assert sorted(monitor._feed.picture.colours) == list(range(MOST_RADARS))
    assert summary(monitor._feed.picture).startswith("12 radars")


def test_the_history_is_bounded_and_keeps_each_peak():
    reports = (message(n * 1000, radar(level_db=40 if n == 2501 else 10)) for n in range(3000))
    history = picture_after(*reports, span=0.1).history
    assert POINTS <= len(history) <= POINTS + 2
    assert history[-1].time - history[0].time == pytest.approx(0.1, rel=0.01)
    assert sorted(round(point.levels[0]) for point in history)[-2:] == [10, 40]


def test_the_history_has_a_gap_while_clear_and_starts_again_with_the_clock():
    reports = [message(0, radar()), message(10**6, radar(), state="clear", residue_db=-math.inf)]
    picture = picture_after(*reports)
    assert [np.isfinite(point.levels).sum() for point in picture.history] == [2, 0]
    assert summary(picture) == "1 radar remembered"
    assert len(picture_after(*reports, message(5)).history) == 1
    assert len(picture_after(*reports, message(10**7, rate=None)).history) == 1


def test_a_symbol_with_no_pulse_or_only_a_tail_leaves_the_last_pulse():
    monitor, shown = coexist.radar_monitor(), []
    for peak in [1, 0, 0.01, 0.9] + [0.01] * 20:
        deliver(monitor, "pulse", samples_message(np.full(4, peak, complex), 0))
        shown.append(round(abs(monitor._feed.picture.subtracted[0]), 2))
    assert shown[:5] + shown[-1:] == [1, 1, 1, 0.9, 0.9, 0.01]


@pytest.mark.parametrize(
    ("port", "bad", "cause"),
    [
        ("radar", pmt.PMT_NIL, "no key 'state'"),
        ("radar", pmt.intern("hello"), "not a dict"),
        ("radar", samples_message(np.ones(4, complex), 0), "not a dict"),
        ("radar", changed(message(0), state="asleep"), "state is none of"),
        ("radar", changed(message(0), sample=-1), "'sample' has the wrong type"),
        ("radar", changed(message(0), samp_rate="fast"), "'samp_rate' has the wrong type"),
        ("radar", changed(message(0), radars=3), "'radars' has the wrong type"),
        ("radar", changed(message(0), radars=[{"pulse": 1.0}]), "'pulse' has the wrong type"),
        ("radar", changed(message(0), radars=[7]), "not a dict"),
        ("pulse", message(0), "not a PDU"),
        ("pulse", pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(4, 0)), "not a PDU"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_message_is_counted_and_warned_of_once(port, bad, cause, capfd):
    monitor = coexist.radar_monitor()
    deliver(monitor, port, bad, bad)
    deliver(monitor, "radar", message(9, state="clear", residue_db=-math.inf))
    (line,) = (line for line in "".join(capfd.readouterr()).splitlines() if "ignoring" in line)
    assert f"port {port}" in line
    assert cause in line
    assert summary(monitor._feed.picture) == "No radar  ·  Malformed messages: 2"


def test_a_flood_is_dropped_but_for_its_end(monkeypatch):
    monitor, taken = coexist.radar_monitor(), []
    monkeypatch.setattr(monitor._feed, "add_report", lambda report: taken.append(report.sample))
    for sample in range(5000):
        monitor._post(pmt.intern("radar"), pmt.to_pmt({"state": "clear", "sample": sample}))
    watched = coexist.pulse_canceller()
    top = gr.top_block()
    top.msg_connect(watched, "pulse", monitor, "pulse")
    run(watched, np.zeros(10, np.complex64), top=top)
    assert len(taken) <= BACKLOG + 1
    assert taken[-BACKLOG:] == list(range(5000 - BACKLOG, 5000))
