// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/link.h"

#include "dsp/kernels.h"

#include <cmath>
#include <limits>
#include <utility>

namespace gr::coexist {
namespace {

constexpr float least_gain = 1e-30F;
// Above this many noise variances, an estimate's roughness may be the channel's and not error.
constexpr float suspect_roughness = 3;
// The log-likelihood by which the estimate as given must beat the smoothed one.
constexpr double smoothing_margin = 5;
constexpr int judging_passes = 5;

ComplexArray inverse(const ComplexArray& channel) {
    const RealArray gains = channel.abs2();
    return channel.conjugate() * (gains > least_gain).select(gains.inverse(), 0.0F);
}

template <typename Set>
const Set& at(const std::vector<Set>& cycle, Index place) {
    return cycle[place % cycle.size()];
}

} // namespace

Link::Link(const Layout& layout)
    : d_size(layout.fft_len), d_cp_len(layout.cp_len), d_layout(layout), d_refine(layout.refine),
      d_power(RealArray::Zero(d_size)), d_channel(ComplexArray::Zero(d_size)),
      d_estimate(d_size, d_cp_len) {
    d_plan.points =
        ComplexArray::Map(layout.points.data(), static_cast<Index>(layout.points.size()));
    d_point_power = layout.plain ? 1 : d_plan.points.abs2().mean();
    const auto cycle = static_cast<Index>(std::max(d_layout.data.size(), d_layout.pilots.size()));
    for (d_position = 0; d_position < cycle; ++d_position) {
        plan_symbol();
        d_power += (d_point_power * d_plan.is_data + d_plan.known.abs2()) / cycle;
    }
    d_position = -1;
}

void Link::set_channel(const ComplexArray& channel) {
    d_channel = channel;
    d_signal_power = (channel.abs2() * d_power).mean();
    d_fresh = true;
}

void Link::start_frame(Index length, Index carrier_offset) {
    d_length = length;
    d_offset = carrier_offset;
    d_position = -1;
    d_fresh = true;
}

void Link::plan_symbol() {
    const Index place = d_layout.skipped + d_position;
    const auto received = [&](Index carrier) { return (carrier + d_offset + d_size) % d_size; };
    d_plan.is_data.setZero(d_size);
    d_plan.known.setZero(d_size);
    const auto& data = at(d_layout.data, place);
    for (const Index carrier : data) {
        d_plan.is_data[received(carrier)] = 1;
    }
    const auto& pilots = at(d_layout.pilots, place);
    const auto& values = at(d_layout.pilot_values, place);
    for (std::size_t i = 0; i < std::min(pilots.size(), values.size()); ++i) {
        d_plan.is_data[received(pilots[i])] = 0;
        d_plan.known[received(pilots[i])] = values[i];
    }
    d_plan.fill_order.clear();
    if (d_position + 1 == d_length) {
        for (const Index carrier : data) {
            if (d_plan.is_data[received(carrier)] > 0) {
                d_plan.fill_order.push_back(received(carrier));
            }
        }
    }
}

void Link::prepare(SoftDecisions& decisions, const ComplexArray& received, float noise_var) {
    ++d_position;
    const bool fresh = std::exchange(d_fresh, false);
    const bool plain = d_layout.plain && !d_refine && d_offset == 0 && d_position + 1 != d_length;
    const bool was_plain = std::exchange(d_plain, plain);
    if (plain) {
        if (fresh || !was_plain) {
            d_equalizer = inverse(d_channel);
            decisions.set_channel(d_channel);
        }
        return;
    }
    plan_symbol();
    if (d_refine) {
        if (fresh) {
            d_estimate.restart(rolled(d_channel, d_size / 2), rolled(d_power, d_size / 2));
            d_phase = {};
        }
        d_phase.predict();
    }
    describe(decisions);
    if (d_refine && fresh && d_estimate.roughness() > suspect_roughness * noise_var) {
        judge_smoothing(decisions, received);
    }
}

void Link::describe(SoftDecisions& decisions) {
    // An offset of whole carriers advances the phase only during the prefixes.
    const Index steps = d_offset * d_cp_len * ((d_position + 1) % d_size) % d_size;
    d_phasor = Complex(std::polar(1.0, two_pi * steps / d_size + d_phase.phase()));
    if (d_refine) {
        const Index by = d_offset - d_size / 2;
        decisions.set_symbol(d_plan, rolled(d_estimate.taps(), by) * d_phasor,
                             rolled(d_estimate.error_var(), by), d_phase.variance());
    } else {
        decisions.set_symbol(d_plan, rolled(d_channel, d_offset) * d_phasor,
                             RealArray::Zero(d_size), 0);
    }
}

/// A likelihood-ratio test on the first symbol, between the smoothed and the given estimate.
void Link::judge_smoothing(SoftDecisions& decisions, const ComplexArray& received) {
    const float start = d_estimate.roughness() * d_point_power;
    const auto evidence = [&] {
        float noise_var = start;
        for (int pass = 0; pass < judging_passes; ++pass) {
            decisions.decide(received, noise_var);
            noise_var = std::max(decisions.noise_var(), 1e-6F * start);
        }
        return decisions.log_likelihood(received, noise_var);
    };
    const double smoothed = evidence();
    decisions.set_symbol(d_plan, rolled(d_channel, d_offset) * d_phasor, RealArray::Zero(d_size),
                         d_phase.variance());
    if (evidence() > smoothed + smoothing_margin) {
        d_estimate.stop_smoothing();
    }
    describe(decisions);
}

void Link::learn(const SoftDecisions& decisions, const ComplexArray& cleaned, float noise_var) {
    if (!d_refine || !std::isfinite(decisions.phase() + noise_var)) {
        return;
    }
    d_phase.correct(decisions.phase(), decisions.phase_var());
    const Complex back = std::conj(d_phasor) * std::polar(1.0F, -decisions.phase());
    const Index by = d_size / 2 - d_offset;
    d_estimate.learn(rolled(cleaned, by) * back, rolled(decisions.posteriors().mean(), by),
                     rolled(decisions.posteriors().variance(), by), noise_var);
}

void Link::equalize(const SoftDecisions& decisions, const ComplexArray& cleaned,
                    ComplexArray& out) const {
    if (d_plain) {
        kernels::multiply(cleaned.data(), d_equalizer.data(), out.data(), d_size);
    } else {
        out = rolled<ComplexArray>(cleaned * inverse(decisions.channel()), -d_offset);
    }
}

RealArray Link::equalize(const SoftDecisions& decisions, const RealArray& variance) const {
    const RealArray gains = decisions.channel().abs2();
    return rolled<RealArray>(
        (gains > least_gain).select(variance / gains, std::numeric_limits<float>::infinity()),
        -d_offset);
}

} // namespace gr::coexist
