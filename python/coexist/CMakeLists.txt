# SPDX-License-Identifier: GPL-3.0-or-later

# Modules and subpackages; editors' hidden files must not set off a new configuration.
file(GLOB entries CONFIGURE_DEPENDS [a-z_]*)
list(FILTER entries EXCLUDE REGEX "/(bindings|__pycache__|CMakeLists.txt)$")
foreach(entry IN LISTS entries)
  coexist_stage("${entry}")
endforeach()

install(
  DIRECTORY ./
  DESTINATION "${COEXIST_INSTALL_DIR}"
  FILES_MATCHING
  REGEX "(\\.pyi?|/py\\.typed)$"
  PATTERN bindings EXCLUDE
  PATTERN __pycache__ EXCLUDE
)
