// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/edge_trim.h"

#include "dsp/kernels.h"

#include <cmath>
#include <utility>

namespace gr::coexist {
namespace {

// Samples between knots at the core. A tail narrows in frequency, so they widen along it.
constexpr Index closest_knots = 5;
constexpr double widening = 0.35;
constexpr float averaging = 0.25F;
// A trend of more power than this is no chance: noise alone gives it a mean of 1/7.
constexpr float chance = 0.7F;
// Keeps a step short of the whole residual, which is partly noise.
constexpr double least_crowding = 1.5;
// A trim can undo any error of the shape at the edge, so without a leak the two drift apart.
constexpr float leak = 1e-3F;

/// The whole sample of a time, and the tone's phase there.
std::pair<Index, Complex> split(Time time) {
    return {time.whole(), std::polar(1.0F, static_cast<float>(-two_pi / 2 * time.fraction()))};
}

} // namespace

EdgeTrim::EdgeTrim(Span core, Span support)
    : d_first(support.begin), d_samples(ComplexArray::Zero(support.size())) {
    const Index last = support.size() - 1;
    for (Index at = 0; at < last;) {
        d_knots.push_back({at, {}, {}, {}, 0});
        const Index time = at + d_first;
        const double away = std::max<double>((core.begin - time) / (1 + widening), time - core.end);
        const Index gap = std::max<Index>(closest_knots, std::lround(widening * away));
        at += at + gap + gap / 2 > last ? last : gap;
    }
    d_knots.push_back({last, {}, {}, {}, 0});
}

void EdgeTrim::add(Time time, Complex amplitude, Span span, Complex* out) const {
    if (d_used) {
        const auto [whole, phase] = split(time);
        kernels::add_scaled(amplitude * phase, &d_samples[span.begin - whole - d_first], out,
                            span.size());
    }
}

void EdgeTrim::observe(Time time, Complex amplitude, Span span, const Complex* weighted,
                       const float* weights) {
    const auto [whole, phase] = split(time);
    const Span seen = span.shifted(-whole - d_first);
    const Complex factor = std::conj(amplitude * phase);
    for (std::size_t k = 0; k + 1 < d_knots.size(); ++k) {
        Knot& from = d_knots[k];
        Knot& to = d_knots[k + 1];
        const Span part = Span{from.at, to.at}.within(seen);
        const float slope = 1.0F / (to.at - from.at);
        Complex sum;
        Complex rising_sum;
        float weight = 0;
        float rising_weight = 0;
        for (Index i = part.begin; i < part.end; ++i) {
            const float rise = (i - from.at) * slope;
            const Complex value = weighted[i - seen.begin] * (i % 2 == 0 ? 1.0F : -1.0F);
            sum += value;
            rising_sum += rise * value;
            weight += weights[i - seen.begin];
            rising_weight += rise * weights[i - seen.begin];
        }
        from.gradient += factor * (sum - rising_sum);
        to.gradient += factor * rising_sum;
        from.precision += std::norm(factor) * (weight - rising_weight);
        to.precision += std::norm(factor) * rising_weight;
    }
    d_observed = true;
}

void EdgeTrim::learn(double crowding) {
    if (!std::exchange(d_observed, false)) {
        return;
    }
    const auto step = static_cast<float>(1 / std::max(crowding, least_crowding));
    bool moved = false;
    d_busy = false;
    for (Knot& knot : d_knots) {
        if (knot.precision > 0) {
            knot.value *= 1 - leak;
            const Complex change = knot.gradient / knot.precision;
            // A triangle's square has two thirds of its area.
            knot.trend += averaging * (change * std::sqrt(1.5F * knot.precision) - knot.trend);
            if (const float power = std::norm(knot.trend); power > chance) {
                knot.value += step * (1 - chance / power) * change;
                moved = true;
            }
        }
        d_busy = d_busy || std::norm(knot.trend) > 2 * chance;
        knot.gradient = knot.precision = 0;
    }
    if (moved) {
        rebuild();
    }
}

void EdgeTrim::rebuild() {
    for (std::size_t k = 0; k + 1 < d_knots.size(); ++k) {
        const Knot& from = d_knots[k];
        const Knot& to = d_knots[k + 1];
        const Complex slope = (to.value - from.value) / static_cast<float>(to.at - from.at);
        for (Index i = from.at; i <= to.at; ++i) {
            d_samples[i] = (from.value + slope * static_cast<float>(i - from.at)) *
                           (i % 2 == 0 ? 1.0F : -1.0F);
        }
    }
    d_used = true;
}

} // namespace gr::coexist
