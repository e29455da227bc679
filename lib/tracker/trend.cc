// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/trend.h"

#include "dsp/arrays.h"

namespace gr::coexist {
namespace {

// The slope's random walk per step, in measurement variances: a memory of about 80 pulses.
constexpr double steady_drift = 1e-7;
// The same in jitter variances, and the level's own walk.
constexpr double jitter_drift = 0.02;
constexpr double jitter_walk = 0.2;
constexpr double averaging = 0.15;
// Squared innovations up to this many times the expected variance do not count as jitter.
constexpr double chance = 2;

} // namespace

Trend::Trend(double level, double level_var, double slope, double slope_var)
    : d_level(level), d_slope(slope), d_level_var(level_var), d_slope_var(slope_var),
      d_precision(1 / level_var) {}

double Trend::drift() const {
    return steady_drift / d_precision + jitter_drift * jitter();
}

double Trend::level_variance(double steps) const {
    return d_level_var + steps * (2 * d_covariance + steps * d_slope_var) +
           drift() * steps * steps * steps / 3 + jitter_walk * jitter() * steps;
}

double Trend::variance(double steps) const {
    return level_variance(steps) + jitter();
}

void Trend::update(double steps, double innovation, double noise_var) {
    // A poor measurement, or a poor prediction, says little about the jitter.
    const double typical = 1 / d_precision;
    const double expected =
        d_level_var + steps * (2 * d_covariance + steps * d_slope_var) + noise_var;
    const double weight = std::min(1.0, 2 * (jitter() + typical) / (jitter() + expected));
    d_excess += averaging * weight * (square(innovation) - chance * expected - d_excess);
    d_excess = std::max(d_excess, -typical);
    d_precision += averaging * (1 / noise_var - d_precision);

    const double level_var = level_variance(steps);
    const double covariance = d_covariance + steps * (d_slope_var + drift() * steps / 2);
    const double noise = noise_var + jitter();
    const double total = level_var + noise;
    d_level = predict(steps) + level_var / total * innovation;
    d_slope += covariance / total * innovation;
    d_level_var = level_var * noise / total;
    d_covariance = covariance * noise / total;
    d_slope_var = std::max(d_slope_var + drift() * steps - square(covariance) / total, 0.0);
}

} // namespace gr::coexist
