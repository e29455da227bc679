// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/kernels.h"

#include "dsp/simd.h"

#include <array>

namespace gr::coexist::kernels {
namespace {

// The compiler vectorises floats, but not std::complex.
const float* parts(const Complex* values) {
    return reinterpret_cast<const float*>(values);
}
float* parts(Complex* values) {
    return reinterpret_cast<float*>(values);
}

#ifdef COEXIST_VECTOR_TYPES
// For the two hottest loops, in which the compiler would part the real and imaginary values.
constexpr Index lanes = 4;
using Vector = float __attribute__((vector_size(lanes * sizeof(Complex))));
constexpr Vector alternating{-1, 1, -1, 1, -1, 1, -1, 1};

// Exchanges real and imaginary parts. A function could not take a vector of any width.
#define SWAPPED(v) (Vector{(v)[1], (v)[0], (v)[3], (v)[2], (v)[5], (v)[4], (v)[7], (v)[6]})
#endif

} // namespace

COEXIST_SIMD void multiply(const Complex* a, const Complex* b, Complex* out, Index n) {
    const float* x = parts(a);
    const float* y = parts(b);
    float* z = parts(out);
#pragma omp simd
    for (Index k = 0; k < n; ++k) {
        z[2 * k] = x[2 * k] * y[2 * k] - x[2 * k + 1] * y[2 * k + 1];
        z[2 * k + 1] = x[2 * k] * y[2 * k + 1] + x[2 * k + 1] * y[2 * k];
    }
}

COEXIST_SIMD void multiply_conj(const Complex* a, const Complex* b, Complex* out, Index n) {
    const float* x = parts(a);
    const float* y = parts(b);
    float* z = parts(out);
#pragma omp simd
    for (Index k = 0; k < n; ++k) {
        z[2 * k] = x[2 * k] * y[2 * k] + x[2 * k + 1] * y[2 * k + 1];
        z[2 * k + 1] = x[2 * k] * y[2 * k + 1] - x[2 * k + 1] * y[2 * k];
    }
}

COEXIST_SIMD void weigh(const float* weight, const Complex* a, Complex* out, Index n) {
    const float* x = parts(a);
    float* z = parts(out);
#pragma omp simd
    for (Index k = 0; k < n; ++k) {
        z[2 * k] = weight[k] * x[2 * k];
        z[2 * k + 1] = weight[k] * x[2 * k + 1];
    }
}

COEXIST_SIMD void add_scaled(Complex scale, const Complex* a, Complex* out, Index n) {
    Index whole = 0;
#ifdef COEXIST_VECTOR_TYPES
    const float* x = parts(a);
    float* z = parts(out);
    const float re = scale.real();
    const float im = scale.imag();
    whole = n / lanes * lanes;
    const Vector cross = im * alternating;
    for (Index k = 0; k < 2 * whole; k += 2 * lanes) {
        Vector value;
        Vector sum;
        std::memcpy(&value, x + k, sizeof value);
        std::memcpy(&sum, z + k, sizeof sum);
        sum += re * value + cross * SWAPPED(value);
        std::memcpy(z + k, &sum, sizeof sum);
    }
#endif
    for (Index k = whole; k < n; ++k) {
        out[k] += scale * a[k];
    }
}

COEXIST_SIMD void power(const Complex* a, float* out, Index n) {
    const float* x = parts(a);
#pragma omp simd
    for (Index k = 0; k < n; ++k) {
        out[k] = x[2 * k] * x[2 * k] + x[2 * k + 1] * x[2 * k + 1];
    }
}

COEXIST_SIMD Complex dot(const Complex* a, const Complex* b, Index n) {
    Complex sum;
    Index whole = 0;
#ifdef COEXIST_VECTOR_TYPES
    const float* x = parts(a);
    const float* y = parts(b);
    // Several sums at once hide the latency of each addition.
    constexpr Index ways = 2;
    whole = n / (ways * lanes) * (ways * lanes);
    std::array<Vector, ways> directs{};
    std::array<Vector, ways> crosses{};
    for (Index k = 0; k < 2 * whole; k += 2 * lanes * ways) {
        for (Index way = 0; way < ways; ++way) {
            Vector left;
            Vector right;
            std::memcpy(&left, x + k + 2 * lanes * way, sizeof left);
            std::memcpy(&right, y + k + 2 * lanes * way, sizeof right);
            directs[way] += left * right;
            crosses[way] += left * SWAPPED(right);
        }
    }
    const Vector direct = directs[0] + directs[1];
    const Vector cross = crosses[0] + crosses[1];
    for (Index k = 0; k < 2 * lanes; k += 2) {
        sum += Complex(direct[k] + direct[k + 1], cross[k] - cross[k + 1]);
    }
#endif
    for (Index k = whole; k < n; ++k) {
        sum += std::conj(a[k]) * b[k];
    }
    return sum;
}

COEXIST_SIMD float energy(const Complex* a, Index n) {
    const float* x = parts(a);
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index k = 0; k < 2 * n; ++k) {
        sum += x[k] * x[k];
    }
    return sum;
}

COEXIST_SIMD void filter_pair(const float* taps, const Complex* a, const Complex* b, Complex* out,
                              Index n) {
    const float* x = parts(a);
    const float* y = parts(b);
    float* z = parts(out);
#pragma omp simd
    for (Index k = 0; k < 2 * n; ++k) {
        z[k] = (taps[0] * x[k] + taps[2] * x[k + 2] + taps[4] * x[k + 4] + taps[6] * x[k + 6] +
                taps[8] * x[k + 8] + taps[10] * x[k + 10]) +
               (taps[1] * y[k] + taps[3] * y[k + 2] + taps[5] * y[k + 4] + taps[7] * y[k + 6] +
                taps[9] * y[k + 8] + taps[11] * y[k + 10]);
    }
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

void tone(double phase, double step, Complex* out, Index n) {
    // Rotating a short table keeps the recurrence in double and the bulk in float.
    std::array<Complex, 32> table;
    const auto size = static_cast<Index>(table.size());
    const ComplexD turn = std::polar(1.0, step);
    ComplexD stride = 1;
    for (Complex& entry : table) {
        entry = Complex(stride);
        stride *= turn;
    }
    std::fill_n(out, n, Complex());
    ComplexD factor = std::polar(1.0, phase);
    for (Index k = 0; k < n; k += size, factor *= stride) {
        add_scaled(Complex(factor), table.data(), out + k, std::min(size, n - k));
    }
}

void delay_response(double delay, Complex* out, Index n) {
    const Index negative = n / 2;
    const double step = -two_pi * delay / static_cast<double>(n);
    tone(-step * negative, step, out, n);
    std::rotate(out, out + negative, out + n);
}

} // namespace gr::coexist::kernels
