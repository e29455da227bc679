// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"
#include "dsp/simd.h"

// Vectors of complex values, for loops in which the compiler would separate the real and imaginary
// values. The operations are macros, since a function could not take a vector of any width.
#ifdef COEXIST_VECTOR_TYPES

namespace gr::coexist {

constexpr Index lanes = 4;
using Lanes = float __attribute__((vector_size(lanes * sizeof(Complex))));
// Clang heeds the alignment only if it follows the name.
using Unaligned [[gnu::aligned(4), gnu::may_alias]] = Lanes;
using Places = std::int32_t __attribute__((vector_size(sizeof(Lanes))));
constexpr Lanes alternating{-1, 1, -1, 1, -1, 1, -1, 1};

} // namespace gr::coexist

#define AT(values, k) (*reinterpret_cast<const Unaligned*>((values) + (k)))
#define INTO(values, k) (*reinterpret_cast<Unaligned*>((values) + (k)))

#ifdef __clang__
#define SHUFFLED(u, v, ...) __builtin_shufflevector(u, v, __VA_ARGS__) // Clang only
#else
#define SHUFFLED(u, v, ...) __builtin_shuffle(u, v, Places{__VA_ARGS__})
#endif

#define SWAPPED(v) SHUFFLED(v, v, 1, 0, 3, 2, 5, 4, 7, 6)

// u v, or conj(u) v if `cross` is minus `alternating`.
#define TIMES(u, cross, v)                                                                         \
    (SHUFFLED(u, u, 0, 0, 2, 2, 4, 4, 6, 6) * (v) +                                                \
     (cross)*SHUFFLED(u, u, 1, 1, 3, 3, 5, 5, 7, 7) * SWAPPED(v))

// Each of the first, or last, four values twice.
#define FIRST_DOUBLED(v) SHUFFLED(v, v, 0, 0, 1, 1, 2, 2, 3, 3)
#define LAST_DOUBLED(v) SHUFFLED(v, v, 4, 4, 5, 5, 6, 6, 7, 7)

// The sums of the two parts of each value in u and v. They come out of order, since a shuffle
// between the halves of a vector is slow, and one at the end is enough. IN_ORDER is its own
// inverse.
#define PART_SUMS(u, v)                                                                            \
    (SHUFFLED(u, v, 0, 2, 8, 10, 4, 6, 12, 14) + SHUFFLED(u, v, 1, 3, 9, 11, 5, 7, 13, 15))
#define IN_ORDER(v) SHUFFLED(v, v, 0, 1, 4, 5, 2, 3, 6, 7)

#define TOTAL(v) ((((v)[0] + (v)[4]) + ((v)[2] + (v)[6])) + (((v)[1] + (v)[5]) + ((v)[3] + (v)[7])))

#endif
