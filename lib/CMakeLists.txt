# SPDX-License-Identifier: GPL-3.0-or-later
# The solver. It does not depend on GNU Radio or Python.

find_package(Eigen3 REQUIRED NO_MODULE)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW3F REQUIRED IMPORTED_TARGET GLOBAL fftw3f)
# For the lock round the planner, which GNU Radio uses too.
find_library(FFTW3F_THREADS fftw3f_threads HINTS ${FFTW3F_LIBRARY_DIRS} REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS */*.cc)
add_library(coexist STATIC ${sources})
target_include_directories(coexist PUBLIC "${PROJECT_SOURCE_DIR}/include")
target_link_libraries(coexist PRIVATE coexist_internals ${FFTW3F_THREADS} PkgConfig::FFTW3F Threads::Threads)
# Reading Eigen is most of the time that a small unit takes.
target_precompile_headers(coexist PRIVATE dsp/arrays.h)

# What it takes to include the private headers, as the native tests also do.
add_library(coexist_internals INTERFACE)
target_include_directories(coexist_internals INTERFACE .)
target_compile_definitions(coexist_internals INTERFACE EIGEN_DEFAULT_DENSE_INDEX_TYPE=std::int64_t)
# Headers of imported targets count as system headers, so their warnings are not ours.
target_link_libraries(coexist_internals INTERFACE Eigen3::Eigen)
