# SPDX-License-Identifier: GPL-3.0-or-later
"""The GNU Radio blocks, one a file. They move buffers, tags and messages."""
