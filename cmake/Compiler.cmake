# SPDX-License-Identifier: GPL-3.0-or-later
# Compiler settings for every target.

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  add_compile_options(-Wall -Wextra -Wpedantic $<$<BOOL:${COEXIST_WERROR}>:-Werror>)
  # These let loops vectorise. Never -ffast-math: it would remove the checks for NaN and infinity.
  add_compile_options(
    -fno-math-errno
    -fno-trapping-math
    -fopenmp-simd
    $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>
    $<$<BOOL:${COEXIST_NATIVE}>:-march=native>
  )
elseif(MSVC)
  add_compile_options(/permissive- /bigobj /openmp:experimental)
endif()

if(COEXIST_SANITIZE)
  # NDEBUG would turn Eigen's assertions off.
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1")
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -D_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()
