// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

/// Vectorised loops over `n` values. An output overlaps no input, but `multiply` may work in place.
namespace gr::coexist::kernels {

/// out = a b
void multiply(const Complex* a, const Complex* b, Complex* out, Index n);
/// out = conj(a) b
void multiply_conj(const Complex* a, const Complex* b, Complex* out, Index n);
/// out = weight a
void weigh(const float* weight, const Complex* a, Complex* out, Index n);
/// a *= factor
void scale(float factor, Complex* a, Index n);
/// out += scale a
void add_scaled(Complex scale, const Complex* a, Complex* out, Index n);
/// out = |a|^2
void power(const Complex* a, float* out, Index n);
/// sum of conj(a) b
Complex dot(const Complex* a, const Complex* b, Index n);
/// sum of |a|^2
float energy(const Complex* a, Index n);
/// Scaled so that single precision holds the squares of their powers
inline ComplexArray at_unit_power(ComplexArray a) {
    a *= 1 / std::sqrt(energy(a.data(), a.size()) / a.size() + 1e-37F);
    return a;
}
/// How many values are under `limit`
Index count_under(const float* values, Index n, float limit);
/// The value with `rank` others under it, rounded down by at most a thousandth. None is negative.
float ranked(const float* values, Index n, Index rank);
inline float median(const float* values, Index n) {
    return ranked(values, n, n / 2);
}
/// out[k] = sum over j < 6 of taps[2j] a[k + j] + taps[2j + 1] b[k + j]
void filter_pair(const float* taps, const Complex* a, const Complex* b, Complex* out, Index n);
/// out += scale times the same
void add_filtered_pair(const float* taps, const Complex* a, const Complex* b, Complex scale,
                       Complex* out, Index n);
/// out[k] += sum over j < 6 of taps[2j] a[k - j]
void add_filtered(const float* taps, const Complex* a, Complex* out, Index n);
/// out[k] = sum over lag and row of taps[lag * rows + row] a[row * stride + k - lag]
void filter_rows(const Complex* taps, const Complex* a, Index stride, Index rows, Index lags,
                 Complex* out, Index n);
/// out = matrix a, for a real matrix that is stored column by column
void real_product(const float* matrix, const Complex* a, Complex* out, Index rows, Index columns);
/// The same for its transpose
void real_adjoint(const float* matrix, const Complex* a, Complex* out, Index rows, Index columns);
/// out[k] = sinc(k - centre)
void sinc(double centre, float* out, Index n);
/// Zeroes what is not finite, in one pass if all is
void zero_bad_values(ComplexArray& values);
/// out[k] = exp(j (phase + k step))
void tone(double phase, double step, Complex* out, Index n);
/// out[k] = exp(-2j pi f[k] delay), with the carriers in FFT order
void delay_response(double delay, Complex* out, Index n);

} // namespace gr::coexist::kernels
