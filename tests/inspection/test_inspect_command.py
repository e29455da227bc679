# SPDX-License-Identifier: GPL-3.0-or-later
"""``coexist inspect``, its files, and the annotations of a survey."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.coexist._cli import main
from gnuradio.coexist._inspection import MeasuredPulse, annotator
from gnuradio.coexist._offline.inspect import inspect_radars
from gnuradio.coexist._recordings import create_recording, open_recording

RADAR = "--width 20e-6 --pri 250e-6 --burst-gap 0 --freq-offset 2e6 --power-db 25"


pytestmark = pytest.mark.usefixtures("in_folder")


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    path = tmp_path_factory.mktemp("inspect") / "air.cf32"
    assert main(f"simulate {path} --link wifi --packets 50 {RADAR}".split()) == 0
    return path


def printed(capsys, text):
    capsys.readouterr()
    assert main([*text.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_json_and_the_table_describe_the_radar(frames, capsys):
    found = printed(capsys, f"inspect {frames} --rate 20M --pulses p.csv --link none")
    (radar,) = found["radars"]
    expected = {"pri": 250e-6, "pulse_width": 20e-6, "frequency": 2e6, "bandwidth": 5e6}
    assert {key: radar[key] for key in expected} == pytest.approx(expected, rel=0.01)
    assert radar["isr_db"] == pytest.approx(25 + 10 * np.log10(20 / 250), abs=1)
    assert (radar["dwell"], radar["scan_period"], found["frames"]) == (None, None, None)
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert len(rows) == found["pulses"] == radar["pulses"]
    assert np.diff([float(row["time"]) for row in rows]) == pytest.approx(250e-6, rel=1e-3)
    assert [float(row["level_db"]) for row in rows] == pytest.approx([25] * len(rows), abs=1)
    assert (rows[-2]["radar"], rows[-2]["treatment"]) == ("1", "subtracted")


@pytest.mark.slow
@pytest.mark.parametrize("link", ["wifi", "ofdm"])
def test_the_link_is_found_and_its_frames_agree_with_decode(link, capsys):
    main(f"simulate a.sigmf-meta --link {link} --packets 80 {RADAR}".split())
    cost = printed(capsys, "inspect a.sigmf-meta")["frames"]
    decoded = printed(capsys, f"decode a.sigmf-meta --link {link}")
    plain, ours = (decoded[f"{each}_cancelling"]["packets"] for each in ("without", "with"))
    assert (cost["link"], cost["delivered"], cost["recovered"]) == (link, ours, ours - plain)
    assert cost["lost"] == decoded["with_cancelling"]["counts"]["bad_checksum"]
    assert 0 < cost["recovered"] + cost["lost"] <= cost["hit"] < 80


@pytest.mark.slow
def test_a_pipe_goes_in_and_the_table_comes_out(frames):
    words = ["inspect", "-", "--rate", "20M", "--format", "cf32", "--pulses", "-"]
    command, given = [sys.executable, "-m", "gnuradio.coexist", *words], frames.read_bytes()
    done = subprocess.run(command, input=given, capture_output=True, check=True)
    assert done.stdout.startswith(b"time,sample,width,")
    assert b"Radar 1" in done.stderr
    assert b"Wi-Fi frames: 50 delivered" in done.stderr
    done = subprocess.run([*command, "--link", "ofdm"], input=b"", capture_output=True, check=False)
    assert (done.returncode, done.stdout) == (1, b"")
    assert b"save the pipe to a file" in done.stderr


@pytest.mark.slow
def test_the_page_has_its_plots_with_a_radar_and_without(frames):
    assert main(f"inspect {frames} --rate 20M --plot page.pdf --link none".split()) == 0
    assert Path("page.pdf").read_bytes().startswith(b"%PDF")
    axes = {
        axis.get_title(): axis for axis in inspect_radars(frames, 20e6, link="none").plot().axes
    }
    assert {"Level of each pulse", "Envelope of the pulse", "Delay profile"} < axes.keys()
    assert axes["Intervals"].lines[0].get_ydata() == pytest.approx(250, abs=0.1)
    swept = axes["Frequency of the pulse"].lines[0].get_ydata()
    assert (np.nanmin(swept), np.nanmax(swept)) == pytest.approx((-0.5, 4.5), abs=0.3)
    inspect_radars(np.zeros(1000), 20e6, link="none").plot("empty.png", "$a$b$")
    assert Path("empty.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "rate"),
        ("--rate 20M --pulses in.cf32", "is the input"),
        ("--rate 20M --pulses absent/p.csv", "absent/p.csv"),
        ("--rate 20M --pulses .", "name a file"),
        ("--rate 20M --pulses p.csv --plot p.txt", ".png"),
        ("--rate 20M --pulses p.png --plot p.png", "both name"),
        ("--rate 20M --link wifi --fft-len 128", "only for --link ofdm"),
        ("--rate 20M --offset 30M", "offset"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(options, cause, capsys):
    np.ones(1000, np.complex64).tofile("in.cf32")
    assert main(["inspect", "in.cf32", *options.split()]) == 1
    assert cause in capsys.readouterr().err
    assert [(each.name, each.stat().st_size) for each in Path().iterdir()] == [("in.cf32", 8000)]


def test_a_failure_keeps_the_table_that_was_there():
    Path("p.csv").write_text("kept")
    Path("in.csv").write_text("1,2\n" * 50_000 + "no numbers\n")
    assert main(["inspect", "in.csv", "--rate", "1M", "--pulses", "p.csv"]) == 1
    assert Path("p.csv").read_text() == "kept"


def test_an_annotation_has_the_pulses_band_radar_and_level():
    sigmf = pytest.importorskip("sigmf")
    meta = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.2.0"}
    }
    meta["captures"] = [{"core:sample_start": 0, "core:frequency": 1e9}]
    Path("a.sigmf-meta").write_text(json.dumps(meta))
    np.ones(100, np.complex64).tofile("a.sigmf-data")
    for source, target in "ab", "bc":
        with (
            open_recording(f"{source}.sigmf-meta") as like,
            create_recording(f"{target}.sigmf-meta", rate=1e6, like=like) as writer,
        ):
            writer.write(np.ones(100))
            annotator(writer, 1e6)(
                MeasuredPulse(0, 7, 9.5e-6, 4e5, 4e5, 21.04, 2, False, "blanked")
            )
    sigmf.fromfile("c.sigmf-meta").validate()
    written = json.loads(Path("c.sigmf-meta").read_text())
    assert [each["name"] for each in written["global"]["core:extensions"]] == ["coexist"]
    assert written["annotations"][-1] == {
        "core:sample_start": 7,
        "core:sample_count": 10,
        "core:freq_lower_edge": 1e9 + 2e5,
        "core:freq_upper_edge": 1e9 + 5e5,
        "core:label": "radar pulse",
        "core:comment": "radar 2; 21.0 dB; blanked",
        "coexist:radar": 2,
        "coexist:level_db": 21.0,
        "coexist:treatment": "blanked",
    }
    assert annotator(create_recording("d.cf32", rate=1e6), 1e6) is None
