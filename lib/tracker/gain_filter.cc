// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/gain_filter.h"

#include "tracker/rates.h"

namespace gr::coexist {

namespace {

// The variance of a's change from pulse to pulse. It remembers 50 pulses of 15 dB.
constexpr double turn_drift = 1e-8;

double log_likelihood(GainFilter::Belief prior, GainFilter::Belief measured) {
    const double variance = prior.variance + measured.variance;
    return -std::norm(measured.mean - prior.mean) / variance - std::log(variance);
}

} // namespace

/// The steady filter's state and covariance, `steps` on.
std::pair<Eigen::Vector2cd, Eigen::Matrix2cd> GainFilter::carried(Index steps) const {
    const auto count = static_cast<double>(steps);
    const ComplexD turn = d_steady[1];
    const ComplexD before = steps == 1 ? 1 : std::pow(turn, count - 1);
    Eigen::Matrix2cd slopes;
    slopes << before * turn, count * before * d_steady[0], 0, 1;
    Eigen::Matrix2cd covariance = d_covariance;
    covariance(1, 1) += count * turn_drift;
    return {{slopes(0, 0) * d_steady[0], turn}, slopes * covariance * slopes.adjoint()};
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
        d_lead = std::min(d_lead, false_alarm);
        const Eigen::Vector2cd share = covariance.col(0) / (prior.variance + measured.variance);
        d_steady = state + share * (measured.mean - prior.mean);
        d_covariance = covariance - share * covariance.row(0);
    }
    regress(steps, measured);
    if (d_turn != 0.0 && !(running && d_lead > -false_alarm / 2)) {
        d_steady << d_state.mean, d_turn / std::abs(d_turn);
        d_covariance << d_state.variance, 0, 0, d_state.variance / d_power;
        d_lead = running ? -false_alarm / 4 : 0;
    }
}

GainFilter::Belief GainFilter::fluctuating(Index steps) const {
    if (d_process_var == 0) {
        return fresh();
    }
    const ComplexD turn = steps == 1 ? d_turn : std::pow(d_turn, static_cast<double>(steps));
    // The error of a adds up in step, and not at random.
    const double added = d_process_var * steps * (1 + (steps - 1) / d_pairs);
    const double variance = std::norm(turn) * d_state.variance + added;
    return variance < d_power ? Belief{turn * d_state.mean, variance} : fresh();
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
        add(d_noise, measured.variance + std::norm(d_turn) * d_state.variance);
        add(d_xx, std::norm(d_state.mean));
        add(d_yy, std::norm(measured.mean));
        add(d_xy, std::conj(d_state.mean) * measured.mean);
    }
    if (d_pairs > 1) {
        d_turn = d_xy / std::max(d_xx, std::abs(d_xy));
        const double missed =
            d_yy - 2 * std::real(std::conj(d_turn) * d_xy) + std::norm(d_turn) * d_xx;
        // As for any regression, few pairs understate the error of the next prediction.
        const double expected = missed * (d_pairs + 1) / (d_pairs - 1);
        d_process_var = std::max(expected - d_noise, d_noise / square(variance_memory)) / d_weights;
    }
    d_state = {prior.mean + share * (measured.mean - prior.mean), share * measured.variance};
    d_power += (std::norm(d_state.mean) + d_state.variance - d_power) / (1 + d_pairs);
}

} // namespace gr::coexist
