# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals, channels and radars, in NumPy alone."""
