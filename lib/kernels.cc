// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "simd.h"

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
    const float* x = parts(a);
    float* z = parts(out);
    const float re = scale.real();
    const float im = scale.imag();
#pragma omp simd
    for (Index k = 0; k < n; ++k) {
        z[2 * k] += re * x[2 * k] - im * x[2 * k + 1];
        z[2 * k + 1] += re * x[2 * k + 1] + im * x[2 * k];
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
    const float* x = parts(a);
    const float* y = parts(b);
    float re = 0;
    float im = 0;
#pragma omp simd reduction(+ : re, im)
    for (Index k = 0; k < n; ++k) {
        re += x[2 * k] * y[2 * k] + x[2 * k + 1] * y[2 * k + 1];
        im += x[2 * k] * y[2 * k + 1] - x[2 * k + 1] * y[2 * k];
    }
    return {re, im};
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

COEXIST_SIMD float add_lagged(const float* a, Index lag, float* out, Index n) {
    float peak = 0;
#pragma omp simd reduction(max : peak)
    for (Index k = 0; k < n; ++k) {
        out[k] = a[k] + a[k + lag];
        peak = peak > out[k] ? peak : out[k];
    }
    return peak;
}

void delay_response(double delay, Complex* out, Index n) {
    // Rotating a short table keeps the recurrence in double and the bulk in float.
    constexpr Index table_size = 32;
    std::array<Complex, table_size> table;
    const ComplexD step = std::polar(1.0, -two_pi * delay / static_cast<double>(n));
    ComplexD stride = 1;
    for (Complex& entry : table) {
        entry = Complex(stride);
        stride *= step;
    }
    const auto fill = [&](Index begin, Index end, ComplexD phase) {
        for (Index k = begin; k < end; k += table_size, phase *= stride) {
            add_scaled(Complex(phase), table.data(), out + k, std::min(table_size, end - k));
        }
    };
    const Index negative = n / 2;
    std::fill_n(out, n, Complex());
    fill(0, n - negative, 1);
    fill(n - negative, n, std::polar(1.0, two_pi * delay * negative / static_cast<double>(n)));
}

} // namespace gr::coexist::kernels
