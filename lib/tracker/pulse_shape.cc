// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/pulse_shape.h"

#include "dsp/kernels.h"
#include "tracker/rates.h"

#include <numeric>

namespace gr::coexist {
namespace {

// The centre frequency is a whole number of cycles in this, so its phase is exact at any time.
constexpr Index carrier_period = 4096;
// The energy left on each side of the core, in samples of the pulse. It is small, since the edges
// hold all the timing information of an unmodulated pulse.
constexpr double outside_core = 0.15;

/// A chirp's ridge is thinnest in frames of about the root of its length.
Index frame_for(Index length) {
    return std::clamp<Index>(fast_size(std::lround(2 * std::sqrt(length))), 32, 128);
}

} // namespace

PulseShape::PulseShape(const ComplexArray& values, Index tail, double precision, bool denoised)
    : PulseShape(values, tail, {0, values.size() / 2 - 2 * tail}, precision, denoised) {}

PulseShape::PulseShape(const ComplexArray& values, Span core, Index origin, double variance)
    : PulseShape(values, origin,
                 core.widened(-std::min(margin, (core.size() - 1) / 2)).shifted(-origin),
                 1 / variance, false) {
    d_experience = variance_memory;
}

PulseShape::PulseShape(const ComplexArray& values, Index tail, Span code, double precision,
                       bool denoised)
    : d_tail(tail), d_table(values.size() / 2),
      d_cells(values / std::sqrt(values.abs2().sum() / 2 + 1e-30F), frame_for(code.size()),
              precision, denoised),
      d_support{1 - tail, d_table.length() - tail}, d_core(code.widened(FineTable::reach)),
      d_pending(d_table.length()), d_pending_precision(RealArray::Zero(d_table.length())) {
    const Complex lag_one = kernels::dot(values.data(), values.data() + 1, values.size() - 1);
    d_centre = std::lround(2 * std::arg(lag_one) / two_pi * carrier_period);
    publish();
}

double PulseShape::variance() const {
    const Span core = d_core.shifted(d_tail);
    return d_cells.variance({2 * core.begin, 2 * core.end});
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
    const double cycles = (time - origin) * d_centre / carrier_period;
    return std::polar(1.0F, static_cast<float>(two_pi * (cycles - std::floor(cycles))));
}

void PulseShape::publish() {
    const auto [values, error] = d_cells.estimate();
    d_table.assign(values);
    const RealArray power = values.abs2();
    const double total = power.sum() + 1e-30;
    d_energy = total / 2;
    d_error = error;
    // The core may creep outward, but not leap to a far echo that the tails have absorbed.
    const Span near = d_core.widened(d_core.size() / 4).within(d_support).shifted(d_tail);
    RealArray running = power.segment(2 * near.begin, 2 * near.size());
    std::partial_sum(running.begin(), running.end(), running.begin());
    const auto quantile = [&](double share) {
        const auto at =
            std::lower_bound(running.begin(), running.end(), share * running.tail(1)[0]);
        return 0.5 * (at - running.begin()) + near.begin - d_tail;
    };
    d_width = std::max((quantile(0.95) - quantile(0.05)) / 0.9, 1.0);
    const double outside = outside_core / std::max(d_width, 10.0);
    d_core = Span{std::lround(quantile(outside)), std::lround(quantile(1 - outside)) + 2}
                 .widened(margin)
                 .within(d_support);
    const Complex lag_one = kernels::dot(values.data(), values.data() + 1, values.size() - 1);
    d_resolution = 1 / std::sqrt(8 * std::max(1 - std::abs(lag_one) / total, 1e-4));
}

void PulseShape::observe(Time time, Complex gain, Span span, const Complex* residual,
                         double noise_var) {
    const Index n = span.size();
    const auto weight = static_cast<float>(1 / noise_var);
    const ComplexArray scaled = ComplexArray::Map(residual, n) * (weight * std::conj(gain));
    const double at = position(time, span);
    d_pending.spread(at, scaled.data(), n);
    // Spreading reaches unobserved samples. They get the same precision, which limits their step.
    const Span reached =
        Span{0, n}.shifted(std::lround(at)).widened(FineTable::reach).within({0, d_table.length()});
    d_pending_precision.segment(reached.begin, reached.size()) += weight * std::norm(gain);
    d_noise_var = noise_var;
    d_observed += static_cast<double>(core(time).within(span).size()) / d_core.size();
}

void PulseShape::inflate_core_variance(double factor) {
    const Span core = d_core.shifted(d_tail).widened(-margin);
    d_cells.inflate_variance(factor, {2 * core.begin, 2 * core.end});
    d_unchanged = std::min(d_unchanged, std::max(d_unchanged / factor, 1.0));
}

bool PulseShape::converged() const {
    return d_unchanged >= shape_memory / 2;
}

void PulseShape::learn(double colour, double crowding, bool again) {
    d_pending_again = d_pending_again || again;
    d_pending_windows += std::min(std::exchange(d_observed, 0.0), 1.0);
    // A batch adds at most an eighth to what is known, so waiting for it costs little.
    if (d_pending_windows == 0 || d_pending_windows < std::min(d_unchanged, shape_memory) / 8) {
        return;
    }
    // The first pulses were fitted with a poor shape, so each counts in proportion to its number.
    const double ageing = d_pending_windows / std::min(d_experience, shape_memory);
    const double strongest = d_pending_precision.maxCoeff() * d_noise_var;
    double usual = HUGE_VAL;
    if (!std::exchange(d_pending_again, false)) {
        d_usual_power += (strongest / std::max(d_pending_windows, 1.0) - d_usual_power) / 4;
        usual = d_usual_power / d_noise_var;
    }
    // Overlapping pulses each correct the same residual, and together would overshoot.
    const double freedom =
        d_cells.update(d_table.values(), {d_pending.values(), d_pending_precision, colour,
                                          1 / crowding, usual, ageing});
    publish();
    // In a long pulse, a few cells seem to change by chance.
    d_unchanged =
        freedom > detection_nats / 2 + d_width / shape_memory ? 0 : d_unchanged + d_pending_windows;
    d_experience += std::exchange(d_pending_windows, 0.0);
    d_pending = FineTable(d_table.length());
    d_pending_precision.setZero();
}

} // namespace gr::coexist
