// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/path.h"

#include "tracker/rates.h"

namespace gr::coexist {
namespace {

// The standard deviation of a new path's period, in samples: an echo at 1e-4 of the speed of light
// over a PRI of 500.
constexpr double period_error = 0.05;
// What a path must earn from each pulse: fitting a gain takes in one variance of noise.
constexpr double upkeep = 1;
// No one pulse counts for more than a false alarm, either way. Three confirm, and four lose.
constexpr double most_evidence = 4 * false_alarm;

/// The log-likelihood ratio of a measured gain, under a prediction and under no pulse.
double evidence(const Arrival& measured, const GainFilter::Belief& prior) {
    return std::norm(measured.gain) / measured.gain_var -
           std::norm(ComplexD(measured.gain) - prior.mean) / (prior.variance + measured.gain_var) -
           std::log1p(prior.variance / measured.gain_var);
}

} // namespace

Path::Path(const Arrival& first, double period)
    : d_anchor(first.time), d_time(0, first.time_var, period, square(period_error)),
      d_gain({first.gain, first.gain_var}), d_evidence(false_alarm) {}

Time Path::time(Index pulse) const {
    return d_anchor + d_time.predict(pulse - d_last);
}

Index Path::nearest_pulse(Time time) const {
    return d_last + std::llround((time - d_anchor) / period());
}

Arrival Path::predict(Index pulse) const {
    const auto [mean, variance] = d_missed ? d_gain.fresh() : d_gain.predict(pulse - d_last);
    return {time(pulse), Complex(mean), d_time.variance(pulse - d_last), variance};
}

bool Path::update(Index pulse, const Arrival& measured, double luck) {
    const Index steps = pulse - d_last;
    if (steps <= 0) {
        return false;
    }
    // A gain may always jump, so its prediction is a mixture.
    const double ratio = std::max(evidence(measured, d_gain.predict(steps)),
                                  evidence(measured, d_gain.fresh()) - upkeep) -
                         luck;
    d_evidence += std::clamp(ratio - upkeep, -false_alarm, false_alarm);
    d_evidence = std::min(d_evidence, most_evidence);
    d_confirmed = d_confirmed || d_evidence > most_evidence - 1.5 * false_alarm;
    d_missed = ratio < -false_alarm;
    if (d_missed) {
        return false;
    }
    // The time of a pulse that is lost in the noise is noise.
    const bool seen = ratio > upkeep;
    d_time.update(steps, seen ? measured.time - time(pulse) : 0, seen ? measured.time_var : 1e9);
    d_anchor += d_time.predict(0);
    d_time.rebase(d_time.predict(0));
    d_gain.update(steps, {measured.gain, measured.gain_var});
    d_last = pulse;
    return seen;
}

} // namespace gr::coexist
