# SPDX-License-Identifier: GPL-3.0-or-later
# The flowgraphs go inside the package, where `coexist demo` finds them from any folder.

coexist_stage("${CMAKE_CURRENT_SOURCE_DIR}")

file(GLOB flowgraphs CONFIGURE_DEPENDS *.grc)
install(FILES ${flowgraphs} DESTINATION "${COEXIST_INSTALL_DIR}/examples")
