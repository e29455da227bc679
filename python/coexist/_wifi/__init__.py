# SPDX-License-Identifier: GPL-3.0-or-later
"""What belongs to IEEE 802.11. Needs no GNU Radio."""
