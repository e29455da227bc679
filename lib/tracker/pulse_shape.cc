// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/pulse_shape.h"

#include "dsp/kernels.h"
#include "dsp/shape_filters.h"

#include <cmath>

namespace gr::coexist {
namespace {

// The centre frequency is a whole number of turns in this, so its phase is exact at any time.
constexpr Index carrier_period = 4096;
// The share of the energy on each side of the core, and the samples added to it.
constexpr double outside_core = 0.015;
constexpr Index core_margin = 4;
// No more than the energy of this many samples, since the edges are what times a plain pulse.
constexpr double most_outside = 0.3;
// Pulses that the mean remembers.
constexpr double memory = 512;
// Learning waits for this share of the pulses since the last surprise, within these limits.
constexpr double batch_share = 0.125;
constexpr double least_batch = 0.5;
constexpr double most_batch = 64;
// A batch this far above its noise, over a stretch of samples, outdates what was learnt there.
constexpr float changed = 2.2F;
constexpr Index stretch = 32;
// Tails that start from nothing are mostly noise, and a link is never quite white.
constexpr float tail_doubt = 2;
constexpr double mature_calm = 200;
constexpr float least_precision = 1e-6F;

} // namespace

PulseShape::PulseShape(ComplexArray values, Index tail, double precision, bool denoised)
    : d_tail(tail), d_denoised(denoised),
      d_table(values.size() / 2), d_support{1 - tail, d_table.length() - tail},
      d_core(Span{0, d_table.length() - 2 * tail}.widened(core_margin)), d_mean(std::move(values)),
      d_precision(RealArray::Constant(d_table.length(), static_cast<float>(precision))),
      d_pending(d_table.length()), d_pending_precision(RealArray::Zero(d_table.length())),
      d_scratch(d_table.length()) {
    d_mean /= std::sqrt(d_mean.abs2().sum() / 2 + 1e-30F);
    d_belief = denoised ? d_mean : ComplexArray::Zero(d_mean.size());
    const Complex turn = kernels::dot(d_mean.data(), d_mean.data() + 1, d_mean.size() - 1);
    d_centre = std::lround(2 * std::arg(turn) / two_pi * carrier_period);
    publish(d_mean);
}

double PulseShape::position(Time time, Span span) const {
    return Time(span.begin + d_tail) - time;
}

void PulseShape::read(Time time, Span span, Complex* out) const {
    d_table.read(position(time, span), out, span.size());
}

void PulseShape::read_slope(Time time, Span span, Complex* out) const {
    d_table.read_slope(position(time, span), out, span.size());
}

double PulseShape::centre() const {
    return two_pi * d_centre / carrier_period;
}

Complex PulseShape::carrier(Time time) const {
    const Index origin = time.whole() / carrier_period * carrier_period;
    const double turns = (time - origin) * d_centre / carrier_period;
    return std::polar(1.0F, static_cast<float>(two_pi * (turns - std::floor(turns))));
}

void PulseShape::publish(const ComplexArray& values) {
    d_table.assign(values);
    const RealArray power = values.abs2();
    const double total = power.sum() + 1e-30;
    d_energy = total / 2;
    // The core may creep outward, but not leap to a far echo that the tails have taken in.
    const Span near = d_core.widened(d_core.size() / 4).within(d_support).shifted(d_tail);
    const auto nearby = power.segment(2 * near.begin, 2 * near.size());
    const auto quantile = [&](double share) {
        const double wanted = share * nearby.sum();
        Index i = 0;
        for (double sum = nearby[0]; sum < wanted && i + 1 < nearby.size();) {
            sum += nearby[++i];
        }
        return 0.5 * i + near.begin - d_tail;
    };
    d_width = std::max((quantile(0.95) - quantile(0.05)) / 0.9, 1.0);
    const double outside = std::min(outside_core, most_outside / d_width);
    d_core = Span{std::lround(quantile(outside)), std::lround(quantile(1 - outside)) + 2}
                 .widened(core_margin)
                 .within(d_support);
    const Complex turn = kernels::dot(values.data(), values.data() + 1, values.size() - 1);
    const double bandwidth = std::sqrt(8 * std::max(1 - std::abs(turn) / total, 1e-4));
    d_resolution = 1 / bandwidth;
}

void PulseShape::observe(Time time, Complex gain, Span span, const Complex* weighted,
                         const float* weights, double crowding) {
    const Index n = span.size();
    d_scratch.head(n).setZero();
    kernels::add_scaled(std::conj(gain), weighted, d_scratch.data(), n);
    const double at = position(time, span);
    d_pending.spread(at, d_scratch.data(), n);
    const Index first = std::clamp<Index>(std::lround(at), 0, d_table.length() - n);
    d_pending_precision.segment(first, n) +=
        std::norm(gain) * Eigen::Map<const RealArray>(weights, n);
    d_pending_pulses += static_cast<double>(n) / d_table.length();
    d_crowding = std::max(d_crowding, crowding);
}

/// Lowers the precision wherever a batch disagrees with the shape; returns whether it does.
bool PulseShape::outdate(const ComplexArray& gradient, const RealArray& fresh) {
    const Index length = d_table.length();
    bool stale = false;
    for (Index first = 0; first < length; first += stretch) {
        const Span span = Span{first, first + stretch}.within({0, length});
        float misfit = 0;
        for (Index i = span.begin; i < span.end; ++i) {
            misfit += std::norm(gradient[2 * i] + gradient[2 * i + 1]) /
                      (fresh[i] + 1e-3F * d_precision[i]);
        }
        if (misfit > changed * stretch) {
            d_precision.segment(first, span.size()) *= changed * stretch / misfit / 2;
            stale = true;
        }
    }
    return stale;
}

bool PulseShape::mature() const {
    return d_calm >= mature_calm;
}

void PulseShape::learn() {
    if (d_pending_pulses < std::clamp(batch_share * d_calm, least_batch, most_batch)) {
        return;
    }
    // Spreading reaches samples that were not observed, which must not take larger steps for it.
    const Index length = d_table.length();
    RealArray fresh = d_pending_precision;
    for (Index lag = 1; lag <= FineTable::reach; ++lag) {
        fresh.head(length - lag) =
            fresh.head(length - lag).max(d_pending_precision.tail(length - lag));
        fresh.tail(length - lag) =
            fresh.tail(length - lag).max(d_pending_precision.head(length - lag));
    }
    ComplexArray step = d_pending.values();
    d_precision *= static_cast<float>(std::exp(-d_pending_pulses / memory));
    if (!d_denoised) {
        // The first pulses were fitted with a poor shape, so each counts in proportion to its
        // number.
        d_precision *= static_cast<float>(d_experience / (d_experience + d_pending_pulses));
    }
    const bool stale = outdate(step, fresh);
    d_calm = stale ? std::min(d_calm, mature_calm) / 2 : d_calm + d_pending_pulses;
    d_precision = (d_precision + fresh).max(least_precision);

    // Overlapping pulses all answer for the same residual, and together would overshoot.
    const auto overlap = static_cast<float>(2 * d_crowding);
    const ComplexArray current = d_table.values();
    for (Index i = 0; i < step.size(); ++i) {
        const float total = std::max(d_precision[i / 2], overlap * fresh[i / 2]);
        step[i] *= 2 / total;
        d_mean[i] += (current[i] - d_mean[i]) * (fresh[i / 2] / total);
    }
    d_mean += shape_filters::band_limit(step);
    RealArray trust = d_precision;
    if (!d_denoised) {
        trust.head(d_core.begin + d_tail) /= tail_doubt;
        trust.tail(length - d_core.end - d_tail) /= tail_doubt;
    }
    const ComplexArray shrunk = d_belief + shape_filters::shrink(d_mean - d_belief, trust);
    // Under much noise a whole pulse could shrink to nothing.
    publish(shrunk.abs2().sum() > d_mean.abs2().sum() / 4 ? shrunk : d_mean);

    d_experience += d_pending_pulses;
    d_pending = FineTable(d_table.length());
    d_pending_precision.setZero();
    d_pending_pulses = 0;
    d_crowding = 1;
}

} // namespace gr::coexist
