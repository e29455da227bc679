// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/antennas.h>

#include "dsp/kernels.h"

namespace gr::coexist {

void Snapshots::filter(const Complex* weights, Span span, Complex* out) const {
    kernels::filter_rows(weights, samples + span.begin, stride, antennas, lags, out + span.begin,
                         span.size());
}

void Snapshots::powers(const Complex* weights, Span span, Index cell, float* out) const {
    ComplexArray values(cell);
    for (Index at = span.begin; at < span.end; at += cell) {
        kernels::filter_rows(weights, samples + at, stride, antennas, lags, values.data(), cell);
        out[at / cell] = kernels::energy(values.data(), cell) / static_cast<float>(cell);
    }
}

void Snapshots::covariance(Span span, Complex* out) const {
    const auto entry = [&](Index lag, Index antenna, Index other_lag, Index other) -> Complex& {
        return out[(lag * antennas + antenna) * size() + other_lag * antennas + other];
    };
    const float mean = 1 / static_cast<float>(span.size());
    for (Index a = 0; a < antennas; ++a) {
        for (Index b = 0; b < antennas; ++b) {
            for (Index apart = a <= b ? 0 : 1; apart < lags; ++apart) {
                const Complex* x = samples + a * stride;
                const Complex* y = samples + b * stride - apart;
                Complex sum = kernels::dot(x + span.begin, y + span.begin, span.size());
                // Along a diagonal the span only slides, by a sample at each step.
                for (Index lag = 0; lag + apart < lags; ++lag) {
                    if (const Index in = span.begin - lag, gone = span.end - lag; lag > 0) {
                        sum += std::conj(x[in]) * y[in] - std::conj(x[gone]) * y[gone];
                    }
                    entry(lag, a, lag + apart, b) = mean * sum;
                    entry(lag + apart, b, lag, a) = mean * std::conj(sum);
                }
            }
        }
    }
}

} // namespace gr::coexist
