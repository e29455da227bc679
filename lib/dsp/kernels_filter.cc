// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels that filter: those of a `FineTable`, and the one for several antennas.
#include "dsp/kernels.h"
#include "dsp/vectors.h"

#include <array>

namespace gr::coexist::kernels {
namespace {

template <bool adding>
COEXIST_INLINE void run_filter(const float* taps, const Complex* a, const Complex* b, Complex scale,
                               Complex* out, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    // Loads that straddle cache lines limit the speed, so each serves two vectors where it can.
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

} // namespace

COEXIST_SIMD void filter_pair(const float* taps, const Complex* a, const Complex* b, Complex* out,
                              Index n) {
    run_filter<false>(taps, a, b, 0, out, n);
}

COEXIST_SIMD void add_filtered_pair(const float* taps, const Complex* a, const Complex* b,
                                    Complex scale, Complex* out, Index n) {
    run_filter<true>(taps, a, b, scale, out, n);
}

COEXIST_SIMD void add_filtered(const float* taps, const Complex* a, Complex* out, Index n) {
    // The compiler vectorises floats, but not std::complex.
    const auto* x = reinterpret_cast<const float*>(a - 5);
    auto* z = reinterpret_cast<float*>(out);
#pragma omp simd
    for (Index k = 0; k < 2 * n; ++k) {
        z[k] += taps[10] * x[k] + taps[8] * x[k + 2] + taps[6] * x[k + 4] + taps[4] * x[k + 6] +
                taps[2] * x[k + 8] + taps[0] * x[k + 10];
    }
}

COEXIST_SIMD void filter_rows(const Complex* taps, const Complex* a, Index stride, Index rows,
                              Index lags, Complex* out, Index n) {
    Index k = 0;
#ifdef COEXIST_VECTOR_TYPES
    constexpr Index ways = 4;
    for (; k + ways * lanes <= n; k += ways * lanes) {
        // The taps' two parts are summed apart, which leaves one shuffle for the end.
        std::array<Lanes, ways> by_real{};
        std::array<Lanes, ways> by_imag{};
        for (Index row = 0; row < rows; ++row) {
            for (Index lag = 0; lag < lags; ++lag) {
                const Complex& tap = taps[lag * rows + row];
                const Complex* in = a + row * stride + k - lag;
#pragma GCC unroll 4
                for (Index way = 0; way < ways; ++way) {
                    const Lanes value = AT(in, way * lanes);
                    by_real[way] += tap.real() * value;
                    by_imag[way] += tap.imag() * value;
                }
            }
        }
#pragma GCC unroll 4
        for (Index way = 0; way < ways; ++way) {
            INTO(out, k + way * lanes) = by_real[way] + alternating * SWAPPED(by_imag[way]);
        }
    }
#endif
    for (; k < n; ++k) {
        Complex sum;
        for (Index row = 0; row < rows; ++row) {
            for (Index lag = 0; lag < lags; ++lag) {
                sum += taps[lag * rows + row] * a[row * stride + k - lag];
            }
        }
        out[k] = sum;
    }
}

} // namespace gr::coexist::kernels
