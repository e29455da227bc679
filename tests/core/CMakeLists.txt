# SPDX-License-Identifier: GPL-3.0-or-later
# The core's own tests, in doctest. Build the target core_tests to get them.

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(core_tests EXCLUDE_FROM_ALL ${sources})
target_include_directories(core_tests PRIVATE .)
target_link_libraries(core_tests PRIVATE coexist coexist_internals)
target_precompile_headers(core_tests PRIVATE common.h)
set_source_files_properties(main.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
if(NOT MSVC)
  # The references gain nothing from optimising, which would take most of the build's time.
  target_compile_options(core_tests PRIVATE -O0)
endif()
