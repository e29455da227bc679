# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18...3.25)
project(gr-coexist VERSION 0.1.0 LANGUAGES CXX)

option(COEXIST_NATIVE "Tune for this CPU; the result may not run on another" OFF)
option(COEXIST_WERROR "Treat compiler warnings as errors" OFF)
option(COEXIST_PYTHON "Build the Python package, and not only the core" ON)
option(COEXIST_TESTS "Build the core's own tests" OFF)
option(COEXIST_SANITIZE "Check addresses, undefined behaviour and Eigen's assertions" OFF)
option(COEXIST_FFTW "Use a private copy of FFTW if there is one to link" ON)
set(COEXIST_VECTORS auto CACHE STRING "Vector instructions: auto, sse2, avx2, avx512 or none")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Compiler.cmake)
add_subdirectory(lib)
if(COEXIST_TESTS)
  add_subdirectory(tests/core)
endif()
if(NOT COEXIST_PYTHON)
  return()
endif()

include(cmake/Python.cmake)
include(cmake/Package.cmake)
add_subdirectory(python/coexist/bindings)
add_subdirectory(python/coexist)
add_subdirectory(grc)
add_subdirectory(examples)

# pip writes its own launcher, and is its own package manager.
if(NOT SKBUILD)
  include(cmake/Launcher.cmake)
  include(cmake/Debian.cmake)
endif()
