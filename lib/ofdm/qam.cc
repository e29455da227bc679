// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/qam.h"

#include "dsp/simd.h"

#include <cmath>

namespace gr::coexist {
namespace {

COEXIST_SIMD void nearest_levels(const float* values, float unit, float levels, float* out,
                                 Index n) {
    const float slope = 0.5F / unit;
#pragma omp simd
    for (Index k = 0; k < n; ++k) {
        float place = values[k] * slope + levels / 2;
        place = place > 0 ? place : 0;
        place = place < levels - 1 ? place : levels - 1;
        out[k] = unit * (static_cast<float>(2 * static_cast<int>(place) + 1) - levels);
    }
}

/// Each bit's boundaries are those of the last, folded about zero.
COEXIST_SIMD void fold(const float* values, Index axis, const float* precision, float unit,
                       Index depth, float* out, Index n) {
#pragma omp simd
    for (Index k = 0; k < n; ++k) {
        out[k] = 4 * unit * precision[k] * values[2 * k + axis];
    }
    for (Index bit = 1; bit < depth; ++bit) {
        const float boundary = 4 * unit * unit * static_cast<float>(1 << (depth - bit));
#pragma omp simd
        for (Index k = 0; k < n; ++k) {
            out[bit * n + k] = boundary * precision[k] - std::fabs(out[(bit - 1) * n + k]);
        }
    }
}

} // namespace

Qam::Qam(Index bits)
    : d_axes(bits > 1 ? 2 : 1), d_depth(bits / d_axes),
      d_unit(std::sqrt(3.0F / static_cast<float>(d_axes * ((1 << (2 * d_depth)) - 1)))) {}

ComplexArray Qam::points() const {
    const auto level = [&](Index index) {
        float value = 1;
        for (Index bit = d_depth - 1; bit > 0; --bit) {
            value = static_cast<float>(1 << (d_depth - bit)) +
                    ((index >> bit) % 2 == 1 ? -value : value);
        }
        return d_unit * (index % 2 == 1 ? value : -value);
    };
    ComplexArray points(Index{1} << (d_axes * d_depth));
    for (Index index = 0; index < points.size(); ++index) {
        points[index] = {level(index), d_axes > 1 ? level(index >> d_depth) : 0};
    }
    return points;
}

void Qam::decide(const Complex* values, Complex* out, Index n) const {
    nearest_levels(reinterpret_cast<const float*>(values), d_unit, static_cast<float>(1 << d_depth),
                   reinterpret_cast<float*>(out), 2 * n);
    if (d_axes == 1) {
        ComplexArray::Map(out, n).imag() = 0;
    }
}

void Qam::bit_ratios(const Complex* values, const float* precision, float* out, Index n) const {
    for (Index axis = 0; axis < d_axes; ++axis) {
        fold(reinterpret_cast<const float*>(values), axis, precision, d_unit, d_depth,
             out + axis * d_depth * n, n);
    }
}

} // namespace gr::coexist
