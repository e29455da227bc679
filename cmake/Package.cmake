# SPDX-License-Identifier: GPL-3.0-or-later
# Where the Python package goes, when installed and in the build tree.
#
# The build tree holds an importable package under site/: the extension, and links to everything
# else, so that edits take effect at once. Neither place has a gnuradio/__init__.py, because
# GNU Radio's own one adds every gnuradio/ folder on the path to its package.

set(COEXIST_INSTALL_DIR "${GR_PYTHON_DIR}/gnuradio/coexist")
set(COEXIST_STAGE_DIR "${PROJECT_BINARY_DIR}/site/gnuradio/coexist")

file(MAKE_DIRECTORY "${COEXIST_STAGE_DIR}")
file(GLOB staged "${COEXIST_STAGE_DIR}/*")
foreach(entry IN LISTS staged)
  if(IS_SYMLINK "${entry}" AND NOT EXISTS "${entry}")
    file(REMOVE "${entry}")
  endif()
endforeach()

# Makes a file or folder of the source tree appear in the build tree's package.
function(coexist_stage source)
  get_filename_component(name "${source}" NAME)
  if(NOT IS_SYMLINK "${COEXIST_STAGE_DIR}/${name}")
    file(CREATE_LINK "${source}" "${COEXIST_STAGE_DIR}/${name}" SYMBOLIC)
  endif()
endfunction()
