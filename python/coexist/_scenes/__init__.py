# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded scenes that need GNU Radio's own transmitters and coders."""
