# SPDX-License-Identifier: GPL-3.0-or-later
"""Work on whole recordings, in bounded memory: cleaning, decoding and simulating."""
