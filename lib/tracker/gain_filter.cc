// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/gain_filter.h"

#include "tracker/rates.h"

namespace gr::coexist {

namespace {

// The variance of a's change from pulse to pulse. It gives a memory of 50 pulses at an SNR of 15
// dB.
constexpr double most_drift = 1e-8;
// It falls toward this while predictions prove better than that allows.
constexpr double least_drift = 1e-12;

double log_likelihood(GainFilter::Belief prior, GainFilter::Belief measured) {
    const double variance = prior.variance + measured.variance;
    return -std::norm(measured.mean - prior.mean) / variance - std::log(variance);
}

} // namespace

GainFilter::GainFilter(Belief first)
    : d_drift(most_drift), d_state(first), d_power(std::norm(first.mean)) {}

/// The steady filter's state and covariance, `steps` on.
std::pair<Eigen::Vector2cd, Eigen::Matrix2cd> GainFilter::carried(Index steps) const {
    const auto count = static_cast<double>(steps);
    const ComplexD transition = d_steady[1];
    const ComplexD before = raised_to(transition, steps - 1);
    // The derivatives of the predicted gain by the last gain, and by a.
    const ComplexD by_gain = before * transition;
    const ComplexD by_transition = count * before * d_steady[0];
    const double transition_var = d_covariance(1, 1).real() + count * d_drift;
    const ComplexD cross = by_gain * d_covariance(0, 1) + by_transition * transition_var;
    const double variance =
        std::norm(by_gain) * d_covariance(0, 0).real() +
        std::real((cross + by_gain * d_covariance(0, 1)) * std::conj(by_transition));
    Eigen::Matrix2cd covariance;
    covariance << variance, cross, std::conj(cross), transition_var;
    return {{by_gain * d_steady[0], transition}, covariance};
}

GainFilter::Belief GainFilter::predict(Index steps) const {
    if (!steady()) {
        return fluctuating(steps);
    }
    const auto [state, covariance] = carried(steps);
    const double variance = covariance(0, 0).real();
    return variance < d_power ? Belief{state[0], variance} : fresh();
}

void GainFilter::update(Index steps, Belief measured) {
    const bool running = d_steady[1] != 0.0;
    if (running) {
        const auto [state, covariance] = carried(steps);
        const Belief prior{state[0], covariance(0, 0).real()};
        d_lead += log_likelihood(prior, measured) - log_likelihood(fluctuating(steps), measured);
        d_lead = std::min(d_lead, detection_nats);
        const Eigen::Vector2cd share = covariance.col(0) / (prior.variance + measured.variance);
        const double innovation_ratio =
            std::norm(measured.mean - prior.mean) / (prior.variance + measured.variance);
        d_drift *= std::exp(share[0].real() * std::min(innovation_ratio - 1, detection_nats) / 2);
        d_drift = std::clamp(d_drift, least_drift, most_drift);
        d_steady = state + share * (measured.mean - prior.mean);
        d_covariance = covariance - share * covariance.row(0);
    }
    regress(steps, measured);
    if (d_transition != 0.0 && !(running && d_lead > -detection_nats / 2)) {
        d_steady << d_state.mean, d_transition / std::abs(d_transition);
        d_covariance << d_state.variance, 0, 0, d_state.variance / d_power;
        d_lead = running ? -detection_nats / 4 : 0;
    }
}

GainFilter::Belief GainFilter::fluctuating(Index steps) const {
    if (d_process_var == 0) {
        return fresh();
    }
    const ComplexD transition = raised_to(d_transition, steps);
    // The error in a accumulates coherently over the steps.
    const double added = d_process_var * steps * (1 + (steps - 1) / d_pairs);
    const double variance = std::norm(transition) * d_state.variance + added;
    return variance < d_power ? Belief{transition * d_state.mean, variance} : fresh();
}

void GainFilter::regress(Index steps, Belief measured) {
    const Belief prior = fluctuating(steps);
    const double share = prior.variance / (prior.variance + measured.variance);
    if (steps == 1) {
        const auto add = [&](auto& sum, auto value) {
            sum += share * value - sum / variance_memory;
        };
        d_pairs += 1 - d_pairs / variance_memory;
        add(d_weights, 1.0);
        add(d_noise, measured.variance + std::norm(d_transition) * d_state.variance);
        add(d_xx, std::norm(d_state.mean));
        add(d_yy, std::norm(measured.mean));
        add(d_xy, std::conj(d_state.mean) * measured.mean);
    }
    if (d_pairs > 1) {
        d_transition = d_xy / std::max(d_xx, std::abs(d_xy));
        const double missed =
            d_yy - 2 * std::real(std::conj(d_transition) * d_xy) + std::norm(d_transition) * d_xx;
        // As for any regression, few pairs understate the error of the next prediction.
        const double expected = missed * (d_pairs + 1) / (d_pairs - 1);
        d_process_var = std::max(expected - d_noise, d_noise / square(variance_memory)) / d_weights;
    }
    d_state = {prior.mean + share * (measured.mean - prior.mean), share * measured.variance};
    d_power += (std::norm(d_state.mean) + d_state.variance - d_power) / (1 + d_pairs);
}

} // namespace gr::coexist
