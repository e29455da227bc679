# SPDX-License-Identifier: GPL-3.0-or-later

set(GRC_BLOCKS_DIR share/gnuradio/grc/blocks CACHE STRING "Folder for Companion's definitions")

file(GLOB definitions CONFIGURE_DEPENDS *.yml)
if(SKBUILD)
  install(FILES ${definitions} DESTINATION "${SKBUILD_DATA_DIR}/${GRC_BLOCKS_DIR}")
else()
  install(FILES ${definitions} DESTINATION "${GRC_BLOCKS_DIR}")
endif()

# The package has its own copy, for prefixes that Companion does not search.
coexist_stage("${CMAKE_CURRENT_SOURCE_DIR}")
install(FILES ${definitions} DESTINATION "${COEXIST_INSTALL_DIR}/grc")
