# SPDX-License-Identifier: GPL-3.0-or-later

set(GRC_BLOCKS_DIR share/gnuradio/grc/blocks CACHE STRING "Folder for Companion's definitions")

file(GLOB definitions CONFIGURE_DEPENDS *.yml)
install(FILES ${definitions} DESTINATION "${GRC_BLOCKS_DIR}")
