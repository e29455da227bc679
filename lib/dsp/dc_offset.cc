// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dc_offset.h"

#include "dsp/kernels.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr Index block = 128;
// Samples remembered. The error is then 45 dB under the noise, and a change takes a millisecond.
constexpr double memory = 16384;
// Single precision leaves no less of a constant than this share of its power.
constexpr double rounding = 1e-12;

} // namespace

void DcOffset::remove(Complex* samples, Index n) {
    d_precision *= std::exp(-n / memory);
    for (Index at = 0; at + block <= n; at += block) {
        const auto part = Eigen::Map<Eigen::Array<Complex, block, 1>>(samples + at);
        const ComplexD mean = part.mean();
        const double power = kernels::energy(part.data(), block) / block;
        // About the offset, and not about its own mean: a pulse may be constant too.
        const double spread = std::max(power - std::norm(mean), 0.0) + std::norm(mean - d_offset);
        if (power > 0) {
            const double precision = 1 / std::max(spread, rounding * power);
            d_precision += precision;
            d_offset += (mean - d_offset) * (precision / d_precision);
        }
    }
    ComplexArray::Map(samples, n) -= Complex(d_offset);
}

} // namespace gr::coexist
