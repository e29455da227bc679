// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/follower.h>

#include <cmath>
#include <limits>

namespace gr::coexist {
namespace {

// Single precision resolves nothing further below the received power.
constexpr float dynamic_range = 1e-10F;
// A symbol this far above the channel is a bad one, and would overflow the estimate.
constexpr float most_power = 1e12F;
// The noise variance settles slowly where the points are close together.
constexpr int most_passes = 30;
constexpr float settled = 0.02F;

} // namespace

Follower::Follower(const Link& link)
    : d_link(link), d_decisions(link.fft_len()), d_channel(ComplexArray::Zero(link.fft_len())) {}

const SoftDecisions& Follower::open(const ComplexArray& received, const ComplexArray& channel) {
    if ((channel != d_channel).any()) {
        d_channel = channel;
        d_link.set_channel(channel);
    }
    d_link.prepare(d_decisions, received, 0);
    return d_decisions;
}

Followed Follower::close(const ComplexArray& cleaned, float least_noise) {
    const Index n = cleaned.size();
    const float power = cleaned.abs2().mean();
    Followed found{ComplexArray::Zero(n),
                   ComplexArray::Zero(n),
                   ComplexArray::Zero(n),
                   RealArray::Constant(n, std::numeric_limits<float>::infinity()),
                   {}};
    if (std::isnormal(dynamic_range * power) && power < most_power) {
        least_noise = std::max(least_noise, dynamic_range * power);
        float noise_var = std::max(power / 4, least_noise);
        for (int pass = 0; pass < most_passes; ++pass) {
            const float before = noise_var;
            d_decisions.decide(cleaned, noise_var);
            noise_var = std::max(d_decisions.noise_var(), least_noise);
            if (std::abs(noise_var - before) < settled * before) {
                break;
            }
        }
        const ComplexArray decided = d_decisions.decisions(cleaned);
        found.decided = rolled(decided, -d_link.carrier_offset());
        found.expected = decided * d_decisions.channel();
        found.variance = noise_var + d_decisions.channel_noise();
        d_link.equalize(d_decisions, cleaned, found.equalized);
        d_link.learn(d_decisions, cleaned, noise_var);
    }
    found.equalized_variance = d_link.equalize(d_decisions, found.variance);
    return found;
}

} // namespace gr::coexist
