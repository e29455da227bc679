# SPDX-License-Identifier: GPL-3.0-or-later
"""Grids of scenes and methods: checked, run in parallel, saved and summarised."""
