# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the frames of ``digital.ofdm_tx`` in samples. Nothing here imports GNU Radio."""
