# SPDX-License-Identifier: GPL-3.0-or-later
# The flowgraphs go inside the package, where `coexist demo` finds them from any folder.

coexist_stage("${CMAKE_CURRENT_SOURCE_DIR}")

# With them go the frames that wifi_qt.grc replays, and the plugin for Wireshark.
file(GLOB examples CONFIGURE_DEPENDS *.grc *.cf32 *.lua)
install(FILES ${examples} DESTINATION "${COEXIST_INSTALL_DIR}/examples")
