// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

// COEXIST_SIMD compiles a function once for each vector width, and the loader picks one for the
// processor. The build may fix the width instead, or ask for standard C++ alone.
#if defined(COEXIST_VECTOR_TARGET)
#define COEXIST_SIMD __attribute__((target(COEXIST_VECTOR_TARGET)))
#elif defined(COEXIST_STANDARD_CPP) || !defined(__x86_64__) || !defined(__GLIBC__) ||              \
    defined(__clang__)
#define COEXIST_SIMD
#elif __GNUC__ >= 12
#define COEXIST_SIMD __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define COEXIST_SIMD __attribute__((target_clones("avx512f", "avx2", "default")))
#endif

#if defined(__GNUC__) && !defined(COEXIST_STANDARD_CPP)
#define COEXIST_VECTOR_TYPES
// A call would keep a loop from being vectorised.
#define COEXIST_INLINE [[gnu::always_inline]] inline
#define COEXIST_INLINE_LAMBDA __attribute__((always_inline))
#else
#define COEXIST_INLINE inline
#define COEXIST_INLINE_LAMBDA
#endif

namespace gr::coexist {

/// exp(x) for x <= 0, to 1e-5. Unlike std::exp, it vectorises without -ffast-math.
COEXIST_INLINE float exp_negative(float x) {
    const float power = (x > -40.0F ? x : -40.0F) * 1.44269504F;
    const auto whole = static_cast<std::int32_t>(power - 0.5F);
    const float y = (power - static_cast<float>(whole)) * 0.69314718F;
    const float series =
        1 + y * (1 + y * (0.5F + y * (1.F / 6 + y * (1.F / 24 + y * (1.F / 120)))));
    const std::int32_t bits = (whole + 127) * (1 << 23);
    float scale = 0;
    std::memcpy(&scale, &bits, sizeof scale);
    return series * scale;
}

} // namespace gr::coexist
