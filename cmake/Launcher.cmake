# SPDX-License-Identifier: GPL-3.0-or-later
# The `coexist` command. It finds the package relative to itself, so it works under any prefix.

if(IS_ABSOLUTE "${GR_PYTHON_DIR}")
  set(COEXIST_SITE_FROM_BIN "${GR_PYTHON_DIR}")
else()
  set(COEXIST_SITE_FROM_BIN "../${GR_PYTHON_DIR}")
endif()
configure_file("${CMAKE_CURRENT_LIST_DIR}/coexist.in" launcher/coexist @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/launcher/coexist" DESTINATION bin)
