// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/backlog.h"

#include "dsp/kernels.h"

#include <array>
#include <cmath>

namespace gr::coexist {
namespace {

constexpr Index parts = 8;
constexpr Index part = Backlog::block / parts;
// Sums of many such powers still fit single precision.
constexpr float most_power = 1e33F;
// The fourth weakest of eight parts of Gaussian noise, over their mean.
constexpr float median_share = 0.915F;

float robust_level(const Complex* samples) {
    const Eigen::Map<const Eigen::Array<float, 2 * part, parts>> values(
        reinterpret_cast<const float*>(samples));
    const Eigen::Array<float, parts, 1> energies = values.square().colwise().sum();
    // Counting ranks has no branches to mispredict, as a selection would.
    float median = 0;
    for (const float energy : energies) {
        median = std::max(median, (energies < energy).count() < parts / 2 ? energy : 0.0F);
    }
    return median / (part * median_share);
}

} // namespace

void Backlog::restart(Index clock) {
    d_begin = clock;
    d_samples.clear();
    d_levels.clear();
    d_bad.clear();
}

void Backlog::append(const Complex* samples, Index n) {
    const Index first = span().size();
    d_samples.insert(d_samples.end(), samples, samples + n);
    if (!(kernels::energy(samples, n) < most_power)) {
        for (Index i = first; i < first + n; ++i) {
            if (!(square(d_samples[i].real()) + square(d_samples[i].imag()) < most_power)) {
                d_samples[i] = 0;
                extend(d_bad, {d_begin + i, d_begin + i + 1});
            }
        }
    }
    for (Index i = static_cast<Index>(d_levels.size()) * block; i + block <= first + n;
         i += block) {
        d_levels.push_back(robust_level(&d_samples[i]));
    }
}

void Backlog::finish() {
    if (const Index left = span().size() % block; left > 0) {
        std::array<Complex, block> padded{};
        std::copy_n(at(span().end - left), left, padded.begin());
        d_levels.push_back(robust_level(padded.data()));
    }
}

std::vector<Span> Backlog::bad(Span window) const {
    const auto first = std::partition_point(d_bad.begin(), d_bad.end(),
                                            [&](Span span) { return span.end <= window.begin; });
    return {first,
            std::find_if(first, d_bad.end(), [&](Span span) { return span.begin >= window.end; })};
}

void Backlog::drop(Index clock) {
    const Index blocks = std::max<Index>(clock - d_begin, 0) / block;
    // Erasing only once half can go keeps the copying linear in the stream's length.
    if (2 * blocks * block > span().size()) {
        d_samples.erase(d_samples.begin(), d_samples.begin() + blocks * block);
        d_levels.erase(d_levels.begin(), d_levels.begin() + blocks);
        d_begin += blocks * block;
        d_bad = bad(span());
    }
}

} // namespace gr::coexist
