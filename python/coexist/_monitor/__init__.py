# SPDX-License-Identifier: GPL-3.0-or-later
"""What ``radar_monitor`` keeps and draws. Only `qt`, `plots`, `table` and `view` load Qt."""
