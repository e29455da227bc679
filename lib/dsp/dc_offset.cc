// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dc_offset.h"

#include <cmath>

namespace gr::coexist {
namespace {

// Samples remembered. The error is then 45 dB under the noise, and a change takes a millisecond.
constexpr double memory = 16384;
// Single precision leaves no less of a constant than this share of its power.
constexpr float rounding = 1e-6F;
// Variances by which the mean must have moved. Chance gives that once in a million tries.
constexpr double significant = 14;

} // namespace

void DcOffset::learn(const Complex* samples, Index n) {
    d_precision *= std::exp(-n / memory);
    // Blocks are weighed a few at a time, against a mean that is then brought up to date.
    constexpr Index batch = 16 * block;
    for (Index first = 0; first < n; first += batch) {
        const Complex known(d_mean);
        ComplexD sum;
        for (Index at = first; at < first + batch && at + block <= n; at += block) {
            // About the offset, and not about its own mean: a pulse may be constant too.
            const Eigen::Array<Complex, block, 1> left = decltype(left)::Map(samples + at) - known;
            const float energy =
                Eigen::Array<float, 2 * block, 1>::Map(reinterpret_cast<const float*>(left.data()))
                    .square()
                    .sum() +
                rounding * std::norm(known);
            if (std::isnormal(energy) && samples[at] != Complex()) {
                const double weight = block / static_cast<double>(energy);
                sum += ComplexD(left.sum()) * weight;
                d_precision += block * weight;
            }
        }
        d_mean += d_precision > 0 ? sum / d_precision : 0;
    }
    if (std::norm(d_mean - ComplexD(d_offset)) * d_precision > significant) {
        d_offset = Complex(d_mean);
    }
}

} // namespace gr::coexist
