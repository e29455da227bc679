# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the tests find the checkout, and the recordings that are not part of it."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
RECORDINGS = ROOT.parent / "shared" / "recordings"
