# SPDX-License-Identifier: GPL-3.0-or-later

find_package(pybind11 2.9 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
# NO_EXTRAS keeps the symbols that a profiler needs; `cmake --install --strip` removes them.
pybind11_add_module(_core NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE coexist)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${COEXIST_STAGE_DIR}")

install(TARGETS _core LIBRARY DESTINATION "${COEXIST_INSTALL_DIR}")
