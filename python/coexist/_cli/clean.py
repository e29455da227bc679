# SPDX-License-Identifier: GPL-3.0-or-later
"""Remove the radar from a recording."""

import argparse
import json
import warnings
from pathlib import Path

from .._inspection import json_fields, short_form
from .._model.arrays import ComplexArray
from .._offline.clean import Findings, clean_recording
from .._offline.spectrogram import Spectrogram
from . import files, learning, terminal

# The share of a recording's energy that may go without a warning, whatever was found in it.
_HARMLESS_SHARE = 0.03


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    files.add_input(parser)
    add("output", metavar="OUT", help="in the format of its extension, or - for standard output")
    files.add_output_options(parser)
    add(
        "--no-blank", action="store_true", help="subtract known pulses, and leave all else as it is"
    )
    add("--fft-len", type=int, metavar="N", help="the link's, in samples (default: learn it)")
    learning.add_options(parser)
    add("--json", action="store_true", help="print the findings as JSON")
    add("--plot", type=Path, metavar="FILE", help="draw before and after: a .png, .pdf or .svg")


def _text(findings: Findings) -> str:
    seconds = findings.samples / findings.rate
    lines = [f"{findings.samples:,} samples, {seconds:.4g} s at {findings.rate / 1e6:g} MS/s"]
    lines += short_form(findings.radars)
    if findings.antennas > 1:
        lines.append(
            f"{findings.antennas} antennas were combined in {findings.samples_combined:,} samples,"
            " and after that:"
        )
    lines.append(
        f"{findings.pulses_removed:,} pulses removed, {findings.samples_blanked:,} samples blanked"
    )
    lines.append(
        f"Of the energy, {findings.subtracted_share:.1%} was subtracted"
        f" and {findings.blanked_share:.1%} blanked"
    )
    if findings.gaps:
        lines.append(f"Gaps and retunes: {findings.gaps:,}")
    return "\n".join(lines)


def _warn(findings: Findings, misread: bool = False) -> None:
    # Under a wrong sample type, less gain would not help.
    if not misread:
        terminal.warn_of_clipping(findings.samples_clipped, findings.clipping_db)
    removed = findings.subtracted_share + findings.blanked_share
    absent = [
        name
        for name, found in (("link", findings.link_found), ("radar", findings.radars))
        if not found
    ]
    if removed > _HARMLESS_SHARE and absent:
        warnings.warn(
            f"{removed:.1%} of the energy was removed, and no {' and no '.join(absent)} was"
            " found; what went may be the wanted signal, since strong bursts pass for a radar",
            stacklevel=1,
        )


def run(args: argparse.Namespace) -> None:
    """Clean the recording, and print what was found."""
    files.check_output_named(args.input, args.output)
    before, after = Spectrogram(), Spectrogram()
    with (
        terminal.running(args) as progress,
        files.open_input(args, args.input) as recording,
    ):
        rate = recording.rate
        assert rate is not None
        plan, save = learning.prepare(args, recording, progress, args.output, args.plot)
        if args.plot:
            # Matplotlib takes long to load.
            from .._offline import picture

            picture.check_destination(args.plot, [*recording.files, args.output])

        def taken(samples: ComplexArray) -> None:
            if args.plot:
                before.add(samples)

        def given(samples: ComplexArray) -> None:
            if args.plot:
                after.add(samples)

        with files.create_output(args, rate, recording) as out:
            findings, profile = clean_recording(
                recording,
                out,
                rate,
                plan,
                advance=progress.advance,
                blank=not args.no_blank,
                fft_len=args.fft_len,
                taken=taken,
                given=given,
            )
        save(profile)
        _warn(findings, recording.misread)
        progress.clear()
        radars = [json_fields(radar) for radar in findings.radars]
        report = json.dumps(vars(findings) | {"radars": radars}) if args.json else _text(findings)
        print(report, file=files.summary_stream(args))
        if args.plot:
            picture.save_picture(args.plot, before, after, findings)
