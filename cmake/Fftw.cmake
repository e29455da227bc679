# SPDX-License-Identifier: GPL-3.0-or-later
# Sets COEXIST_FFTW_ARCHIVE if FFTW can be linked in and hidden, and makes the target coexist_fftw.
#
# The shared library has one planner for the whole process. Through it we would spoil the wisdom
# that GNU Radio saves, and GNU Radio's wisdom and thread count would change our transforms.

add_library(coexist_fftw INTERFACE)
set(COEXIST_FFTW_ARCHIVE "")
if(NOT COEXIST_FFTW)
  return()
endif()

find_path(FFTW3_INCLUDE_DIR fftw3.h)
find_library(FFTW3F_ARCHIVE libfftw3f.a)
if(FFTW3_INCLUDE_DIR AND FFTW3F_ARCHIVE)
  if(APPLE)
    set(fftw "-Wl,-load_hidden,${FFTW3F_ARCHIVE}")
  else()
    set(fftw "${FFTW3F_ARCHIVE}" -Wl,--exclude-libs,libfftw3f.a)
  endif()
  # Not every system's archive is fit to go into a shared library.
  include(CheckCXXSourceCompiles)
  include(CMakePushCheckState)
  cmake_push_check_state(RESET)
  set(CMAKE_REQUIRED_FLAGS -fPIC)
  set(CMAKE_REQUIRED_INCLUDES "${FFTW3_INCLUDE_DIR}")
  set(CMAKE_REQUIRED_LINK_OPTIONS -shared)
  set(CMAKE_REQUIRED_LIBRARIES ${fftw})
  check_cxx_source_compiles(
    "#include <fftw3.h>\nint main() { return !fftwf_plan_dft_1d(8, 0, 0, 1, 0); }" FFTW3F_LINKS_IN
  )
  cmake_pop_check_state()
endif()

if(FFTW3F_LINKS_IN)
  set(COEXIST_FFTW_ARCHIVE "${FFTW3F_ARCHIVE}")
  target_include_directories(coexist_fftw SYSTEM INTERFACE "${FFTW3_INCLUDE_DIR}")
  target_link_libraries(coexist_fftw INTERFACE ${fftw})
else()
  message(WARNING "Found no libfftw3f.a to link in, so the core uses Eigen's slower transforms")
endif()
