# SPDX-License-Identifier: GPL-3.0-or-later
"""Print what a seed draws, and save its samples if asked."""

import argparse
from pathlib import Path

from . import LENGTH, LINKS, RADARS, seeded_link, seeded_radars

parser = argparse.ArgumentParser("python -m scenes", description=__doc__)
parser.add_argument("link", choices=LINKS)
parser.add_argument("seed", type=int)
parser.add_argument("--radar", choices=RADARS, help="add it to the link")
parser.add_argument("--length", type=int, default=LENGTH, help="in samples")
parser.add_argument("--output", type=Path, help="a file for the cf32 samples")
args = parser.parse_args()
link = seeded_link(args.link, args.seed, args.length)
print(link)
samples = link.samples
if args.radar:
    radars = seeded_radars(args.radar, args.seed, args.length)
    print(radars)
    samples = samples + radars.samples
if args.output:
    samples.tofile(args.output)
