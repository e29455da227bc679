# SPDX-License-Identifier: GPL-3.0-or-later
# Chooses the interpreter, and GR_PYTHON_DIR: where under the prefix it looks for packages.

# The first python3 on the path is often not the one that GNU Radio was built for.
if(NOT Python_EXECUTABLE)
  execute_process(
    COMMAND sh "${CMAKE_CURRENT_LIST_DIR}/find_python.sh"
    OUTPUT_VARIABLE gnuradio_python
    OUTPUT_STRIP_TRAILING_WHITESPACE
  )
  if(gnuradio_python)
    set(Python_EXECUTABLE "${gnuradio_python}" CACHE FILEPATH "The interpreter to build for" FORCE)
  endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

set(GR_PYTHON_DIR "" CACHE STRING "Folder for Python packages (default: ask the interpreter)")
if(SKBUILD)
  set(GR_PYTHON_DIR .) # The prefix is the root of the wheel.
elseif(NOT GR_PYTHON_DIR)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" "${CMAKE_CURRENT_LIST_DIR}/site_dir.py" "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE GR_PYTHON_DIR
    OUTPUT_STRIP_TRAILING_WHITESPACE
  )
  if(NOT GR_PYTHON_DIR)
    message(FATAL_ERROR "Cannot tell where ${Python_EXECUTABLE} keeps packages: set GR_PYTHON_DIR")
  endif()
endif()
