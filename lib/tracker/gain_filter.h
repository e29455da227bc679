// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// Follows one echo's gain, which obeys g' = a g + w from pulse to pulse.
///
/// One Kalman filter learns a and the variance of w by regression, for a scatterer that fluctuates
/// (|a| < 1) or a random phase (a = 0). Another, an extended one, takes w as zero and has a in its
/// state, which gives a steady echo's Doppler far better. The one whose predictions have been
/// likelier is used.
class GainFilter {
public:
    struct Belief {
        ComplexD mean;
        double variance;
    };

    explicit GainFilter(Belief first);

    Belief predict(Index steps) const;
    /// The prior with no memory of the last pulse: zero mean, and the recent power as variance.
    Belief fresh() const { return {0, d_power}; }
    /// Moves on by `steps`, to a measurement.
    void update(Index steps, Belief measured);

    ComplexD gain() const { return steady() ? d_steady[0] : d_state.mean; }
    /// The recent mean of |g|^2.
    double power() const { return d_power; }
    /// a, or zero while it is unknown.
    ComplexD transition() const { return steady() ? d_steady[1] : d_transition; }

    /// Only to be read from an archive.
    GainFilter() = default;
    template <typename Archive>
    void members(Archive& archive) {
        archive(d_steady, d_covariance, d_drift, d_lead, d_state, d_power, d_transition,
                d_process_var, d_pairs, d_weights, d_noise, d_xx, d_yy, d_xy);
    }

private:
    bool steady() const { return d_lead > 0; }
    Belief fluctuating(Index steps) const;
    std::pair<Eigen::Vector2cd, Eigen::Matrix2cd> carried(Index steps) const;
    void regress(Index steps, Belief measured);

    Eigen::Vector2cd d_steady = Eigen::Vector2cd::Zero(); // g and a
    Eigen::Matrix2cd d_covariance = Eigen::Matrix2cd::Zero();
    double d_drift;    // the variance of a's change
    double d_lead = 0; // its log-likelihood over the other filter's

    Belief d_state;
    double d_power;
    ComplexD d_transition;
    double d_process_var = 0;

    // Exponentially weighted sums over pairs of an estimate x and the next pulse's measurement y.
    double d_pairs = 0;
    double d_weights = 0;
    double d_noise = 0;
    double d_xx = 0;
    double d_yy = 0;
    ComplexD d_xy;
};

} // namespace gr::coexist
