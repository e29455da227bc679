// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels for a comb of band-limited taps.
#include "dsp/kernels.h"
#include "dsp/vectors.h"

#include <array>
#include <cmath>

namespace gr::coexist::kernels {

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

} // namespace gr::coexist::kernels
