# SPDX-License-Identifier: GPL-3.0-or-later
"""Following radars through a stream, on NumPy arrays."""
