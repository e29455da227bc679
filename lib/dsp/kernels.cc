// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/kernels.h"

#include "dsp/vectors.h"

#include <array>
#include <cmath>

namespace gr::coexist::kernels {
namespace {

// The compiler vectorises floats, but not std::complex.
const float* parts(const Complex* values) {
    return reinterpret_cast<const float*>(values);
}
float* parts(Complex* values) {
    return reinterpret_cast<float*>(values);
}

/// out = a b, with the imaginary parts of a times `sign`.
COEXIST_INLINE void product(const Complex* a, float sign, const Complex* b, Complex* out, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    const Lanes cross = sign * alternating;
#pragma GCC unroll 2
    for (; k < n / lanes * lanes; k += lanes) {
        const Lanes left = AT(a, k);
        const Lanes right = AT(b, k);
        INTO(out, k) = TIMES(left, cross, right);
    }
#endif
    for (; k < n; ++k) {
        out[k] = Complex(a[k].real(), sign * a[k].imag()) * b[k];
    }
}

/// out = scale a
COEXIST_INLINE void scaled(Complex scale, const Complex* a, Complex* out, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    const Lanes cross = scale.imag() * alternating;
    for (; k + lanes <= n; k += lanes) {
        const Lanes value = AT(a, k);
        INTO(out, k) = scale.real() * value + cross * SWAPPED(value);
    }
#endif
    for (; k < n; ++k) {
        out[k] = scale * a[k];
    }
}

template <bool adding>
COEXIST_INLINE void run_filter(const float* taps, const Complex* a, const Complex* b, Complex scale,
                               Complex* out, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    // Loads that straddle cache lines set the pace, so each serves two vectors where it can.
    constexpr Index ways = 4;
    const Lanes cross = scale.imag() * alternating;
    for (; k + ways * lanes <= n; k += ways * lanes) {
        std::array<Lanes, ways> sums{};
#pragma GCC unroll 2
        for (Index phase = 0; phase < 2; ++phase) {
            const Complex* in = (phase == 0 ? a : b) + k;
#pragma GCC unroll 4
            for (Index lag = 0; lag < lanes; ++lag) {
#pragma GCC unroll 4
                for (Index way = 0; way < ways; ++way) {
                    sums[way] += taps[2 * lag + phase] * AT(in, way * lanes + lag);
                    if (lag + lanes < 6) {
                        sums[way] +=
                            taps[2 * (lag + lanes) + phase] * AT(in, (way + 1) * lanes + lag);
                    }
                }
            }
        }
#pragma GCC unroll 4
        for (Index way = 0; way < ways; ++way) {
            const Lanes sum = sums[way];
            const Index at = k + way * lanes;
            INTO(out, at) = adding ? AT(out, at) + scale.real() * sum + cross * SWAPPED(sum) : sum;
        }
    }
    for (; k + lanes <= n; k += lanes) {
        Lanes sum{};
        for (Index lag = 0; lag < 6; ++lag) {
            sum += taps[2 * lag] * AT(a, k + lag) + taps[2 * lag + 1] * AT(b, k + lag);
        }
        INTO(out, k) = adding ? AT(out, k) + scale.real() * sum + cross * SWAPPED(sum) : sum;
    }
#endif
    for (; k < n; ++k) {
        Complex sum;
        for (Index lag = 0; lag < 6; ++lag) {
            sum += taps[2 * lag] * a[k + lag] + taps[2 * lag + 1] * b[k + lag];
        }
        out[k] = adding ? out[k] + scale * sum : sum;
    }
}

/// The turn of a phase, which may be large. Single precision is enough, and thrice as fast.
Complex phasor(double phase) {
    return std::polar(1.0F, static_cast<float>(phase - two_pi * std::rint(phase / two_pi)));
}

} // namespace

COEXIST_SIMD void multiply(const Complex* a, const Complex* b, Complex* out, Index n) {
    product(a, 1, b, out, n);
}

COEXIST_SIMD void multiply_conj(const Complex* a, const Complex* b, Complex* out, Index n) {
    product(a, -1, b, out, n);
}

COEXIST_SIMD void weigh(const float* weight, const Complex* a, Complex* out, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    for (; k + 2 * lanes <= n; k += 2 * lanes) {
        const Lanes by = AT(weight, k);
        INTO(out, k) = AT(a, k) * FIRST_DOUBLED(by);
        INTO(out, k + lanes) = AT(a, k + lanes) * LAST_DOUBLED(by);
    }
#endif
    for (; k < n; ++k) {
        out[k] = weight[k] * a[k];
    }
}

COEXIST_SIMD void scale(float factor, Complex* a, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
#pragma GCC unroll 4
    for (; k < n / lanes * lanes; k += lanes) {
        INTO(a, k) = factor * AT(a, k);
    }
#endif
    for (; k < n; ++k) {
        a[k] *= factor;
    }
}

COEXIST_SIMD void add_scaled(Complex scale, const Complex* a, Complex* out, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    const float re = scale.real();
    const Lanes cross = scale.imag() * alternating;
#pragma GCC unroll 2
    for (; k < n / lanes * lanes; k += lanes) {
        const Lanes value = AT(a, k);
        INTO(out, k) = AT(out, k) + re * value + cross * SWAPPED(value);
    }
#endif
    for (; k < n; ++k) {
        out[k] += scale * a[k];
    }
}

COEXIST_SIMD void power(const Complex* a, float* out, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    for (; k + 2 * lanes <= n; k += 2 * lanes) {
        const Lanes low = AT(a, k) * AT(a, k);
        const Lanes high = AT(a, k + lanes) * AT(a, k + lanes);
        const Lanes sums = PART_SUMS(low, high);
        INTO(out, k) = IN_ORDER(sums);
    }
#endif
    for (; k < n; ++k) {
        out[k] = square(a[k].real()) + square(a[k].imag());
    }
}

COEXIST_SIMD Complex dot(const Complex* a, const Complex* b, Index n) {
    Complex sum;
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    // Several sums at once hide the latency of each addition.
    std::array<Lanes, 2> directs{};
    std::array<Lanes, 2> crosses{};
    const auto add = [&](Index way) COEXIST_INLINE_LAMBDA {
        const Lanes right = AT(b, k);
        directs[way] += AT(a, k) * right;
        crosses[way] += AT(a, k) * SWAPPED(right);
        k += lanes;
    };
    while (k + 2 * lanes <= n) {
        add(0);
        add(1);
    }
    if (k + lanes <= n) {
        add(0);
    }
    const Lanes direct = directs[0] + directs[1];
    const Lanes cross = (crosses[0] + crosses[1]) * -alternating;
    const Lanes pairs = SHUFFLED(direct, cross, 0, 8, 1, 9, 4, 12, 5, 13) +
                        SHUFFLED(direct, cross, 2, 10, 3, 11, 6, 14, 7, 15);
    sum = {(pairs[0] + pairs[4]) + (pairs[2] + pairs[6]),
           (pairs[1] + pairs[5]) + (pairs[3] + pairs[7])};
#endif
    for (; k < n; ++k) {
        sum += std::conj(a[k]) * b[k];
    }
    return sum;
}

COEXIST_SIMD float energy(const Complex* a, Index n) {
    float sum = 0;
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    std::array<Lanes, 4> sums{};
    for (; k + 4 * lanes <= n; k += 4 * lanes) {
        for (Index way = 0; way < 4; ++way) {
            sums[way] += AT(a, k + way * lanes) * AT(a, k + way * lanes);
        }
    }
    for (; k + lanes <= n; k += lanes) {
        sums[0] += AT(a, k) * AT(a, k);
    }
    const Lanes all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    sum = TOTAL(all);
#endif
    for (; k < n; ++k) {
        sum += square(a[k].real()) + square(a[k].imag());
    }
    return sum;
}

COEXIST_SIMD float median(const float* values, Index n) {
    // Floats that are not negative are in the order of their bits, and counting has no branches.
    std::int32_t found = 0;
    for (std::int32_t bit = 1 << 30; bit >= 1 << 13; bit /= 2) {
        float trial = 0;
        const std::int32_t bits = found | bit;
        std::memcpy(&trial, &bits, sizeof trial);
        std::int32_t above = 0;
#pragma omp simd reduction(+ : above)
        for (Index k = 0; k < n; ++k) {
            above += values[k] >= trial ? 1 : 0;
        }
        found = above >= n - n / 2 ? bits : found;
    }
    float value = 0;
    std::memcpy(&value, &found, sizeof value);
    return value;
}

COEXIST_SIMD void filter_pair(const float* taps, const Complex* a, const Complex* b, Complex* out,
                              Index n) {
    run_filter<false>(taps, a, b, 0, out, n);
}

COEXIST_SIMD void add_filtered_pair(const float* taps, const Complex* a, const Complex* b,
                                    Complex scale, Complex* out, Index n) {
    run_filter<true>(taps, a, b, scale, out, n);
}

COEXIST_SIMD void add_filtered(const float* taps, const Complex* a, Complex* out, Index n) {
    const float* x = parts(a - 5);
    float* z = parts(out);
#pragma omp simd
    for (Index k = 0; k < 2 * n; ++k) {
        z[k] += taps[10] * x[k] + taps[8] * x[k + 2] + taps[6] * x[k + 4] + taps[4] * x[k + 6] +
                taps[2] * x[k + 8] + taps[0] * x[k + 10];
    }
}

COEXIST_SIMD void real_product(const float* matrix, const Complex* a, Complex* out, Index rows,
                               Index columns) {
    Index first = 0;
#ifdef COEXIST_VECTOR_TYPES
    constexpr Index ways = 4;
    for (; first + 2 * ways * lanes <= rows; first += 2 * ways * lanes) {
        std::array<Lanes, ways> re{};
        std::array<Lanes, ways> im{};
        for (Index j = 0; j < columns; ++j) {
#pragma GCC unroll 4
            for (Index way = 0; way < ways; ++way) {
                const Lanes values = AT(matrix, j * rows + first + 2 * way * lanes);
                re[way] += values * a[j].real();
                im[way] += values * a[j].imag();
            }
        }
#pragma GCC unroll 4
        for (Index way = 0; way < ways; ++way) {
            Complex* part = out + first + 2 * way * lanes;
            INTO(part, 0) = SHUFFLED(re[way], im[way], 0, 8, 1, 9, 2, 10, 3, 11);
            INTO(part, lanes) = SHUFFLED(re[way], im[way], 4, 12, 5, 13, 6, 14, 7, 15);
        }
    }
#endif
    for (; first < rows; ++first) {
        out[first] = 0;
        for (Index j = 0; j < columns; ++j) {
            out[first] += matrix[j * rows + first] * a[j];
        }
    }
}

COEXIST_SIMD void real_adjoint(const float* matrix, const Complex* a, Complex* out, Index rows,
                               Index columns) {
    const RealArray re = ComplexArray::Map(a, rows).real();
    const RealArray im = ComplexArray::Map(a, rows).imag();
    for (Index j = 0; j < columns; ++j) {
        const float* column = matrix + j * rows;
        Complex sum;
        Index i = 0;
#ifdef COEXIST_VECTOR_TYPES
        std::array<Lanes, 4> sums{};
        for (; i + 4 * lanes <= rows; i += 4 * lanes) {
            sums[0] += AT(column, i) * AT(re.data(), i);
            sums[1] += AT(column, i) * AT(im.data(), i);
            sums[2] += AT(column, i + 2 * lanes) * AT(re.data(), i + 2 * lanes);
            sums[3] += AT(column, i + 2 * lanes) * AT(im.data(), i + 2 * lanes);
        }
        sum = {TOTAL(sums[0] + sums[2]), TOTAL(sums[1] + sums[3])};
#endif
        for (; i < rows; ++i) {
            sum += column[i] * a[i];
        }
        out[j] = sum;
    }
}

COEXIST_SIMD void sinc(double centre, float* out, Index n) {
    const double whole = std::rint(centre);
    const auto part = static_cast<float>(centre - whole + 1e-9);
    const auto nearest = static_cast<std::int32_t>(whole);
    const float sine =
        std::sin(static_cast<float>(two_pi / 2) * part) / static_cast<float>(two_pi / 2);
#pragma omp simd
    for (std::int32_t k = 0; k < static_cast<std::int32_t>(n); ++k) {
        out[k] =
            (((k - nearest) & 1) == 0 ? sine : -sine) / (part - static_cast<float>(k - nearest));
    }
}

void zero_bad_values(ComplexArray& values) {
    if (!std::isfinite(energy(values.data(), values.size()))) {
        values = values.isFinite().select(values, Complex());
    }
}

COEXIST_SIMD void tone(double phase, double step, Complex* out, Index n) {
    // Each pass doubles what is written. Its turn is squared in double, so errors hardly add up.
    constexpr Index first = 4;
    ComplexD turn = std::polar(1.0, step);
    ComplexD value = phasor(phase);
    for (Index k = 0; k < std::min(n, first); ++k, value *= turn) {
        out[k] = Complex(value);
    }
    turn = square(square(turn));
    for (Index done = first; done < n; done *= 2, turn *= turn) {
        scaled(Complex(turn), out, out + done, std::min(done, n - done));
    }
}

COEXIST_SIMD void delay_response(double delay, Complex* out, Index n) {
    const Index negative = n / 2;
    const double step = -two_pi * delay / static_cast<double>(n);
    tone(0, step, out, n - negative);
    scaled(phasor(-step * negative), out, out + n - negative, negative);
}

} // namespace gr::coexist::kernels
