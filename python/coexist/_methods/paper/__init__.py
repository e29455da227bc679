# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two-stage alternating minimisation, written to be read beside it.

| File | In the paper |
|---|---|
| `algorithm` | Algorithm 1, and the crop that ends Stage 2 |
| `demixing` | Step S-1 |
| `delays` | Newton's method in S-1(b) and S-1(c) |
| `sphere` | Step S-2 |
| `line_search` | Algorithm 2 |

`method` puts these behind `cancel`, and `probes` shows their workings. The repairs that it
shares with the relaxations are in `..repairs`, and all departures from the paper are in
docs/paper-methods.md.
"""

from .method import solve, solve_stage1
from .settings import PRINTED, PaperSettings

__all__ = ["PRINTED", "PaperSettings", "solve", "solve_stage1"]
