# SPDX-License-Identifier: GPL-3.0-or-later
"""Nulling radars with several antennas. Needs no GNU Radio."""
