# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements of the methods on seeded scenes."""
