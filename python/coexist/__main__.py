# SPDX-License-Identifier: GPL-3.0-or-later
"""``python -m gnuradio.coexist``, which is the ``coexist`` command."""

import sys

from ._cli import main

if __name__ == "__main__":
    sys.exit(main())
