# SPDX-License-Identifier: GPL-3.0-or-later
# Only this benchmark needs VOLK.

find_package(Volk REQUIRED)
add_executable(time_kernels kernels.cc)
target_link_libraries(time_kernels PRIVATE coexist coexist_internals Volk::volk)
