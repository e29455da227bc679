# SPDX-License-Identifier: GPL-3.0-or-later
# The solver. It does not depend on GNU Radio or Python.

find_package(Eigen3 REQUIRED NO_MODULE)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW3F REQUIRED IMPORTED_TARGET GLOBAL fftw3f)
# For the lock round the planner, which GNU Radio uses too.
find_library(FFTW3F_THREADS fftw3f_threads HINTS ${FFTW3F_LIBRARY_DIRS} REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(coexist STATIC ${sources})
target_include_directories(coexist PUBLIC "${PROJECT_SOURCE_DIR}/include" PRIVATE .)
# Headers of imported targets count as system headers, so their warnings are not ours.
target_link_libraries(coexist PUBLIC Eigen3::Eigen ${FFTW3F_THREADS} PkgConfig::FFTW3F Threads::Threads)
