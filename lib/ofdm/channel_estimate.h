// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// Improves a rough channel estimate through a frame, from decisions and from the knowledge that
/// the paths lie within the prefix. Arrays are in shifted order.
class ChannelEstimate {
public:
    ChannelEstimate(Index fft_len, Index cp_len);

    /// Starts from an estimate, of which only the carriers where `used` is positive are touched.
    void restart(const ComplexArray& given, const RealArray& used);
    /// For a channel that is not smooth across carriers: reverts to the unsmoothed estimate.
    void stop_smoothing();
    /// A decision-directed update, from carriers without their common phase and the posterior mean
    /// and variance of their data.
    void learn(const ComplexArray& carriers, const ComplexArray& mean, const RealArray& variance,
               float noise_var);

    const ComplexArray& taps() const { return d_taps; }
    /// The variance of each tap's error.
    const RealArray& error_var() const { return d_error_var; }
    /// The given estimate's error variance, inferred from what smoothing removes; or zero.
    float roughness() const { return d_roughness; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_size, d_centre, d_span, d_active, d_filters, d_noise_kept, d_noise_shown,
                d_smoothing, d_roughness, d_least_weight, d_raw, d_weights, d_taps, d_error_var);
    }

private:
    void design();
    float smooth();
    void blend(float roughness);

    Index d_size;
    double d_centre; // of the delays, in symbols
    double d_span;
    RealArray d_active;
    Eigen::ArrayXXcf d_filters; // a row for each carrier, over its neighbours
    RealArray d_noise_kept;     // the share of a white error that a filter passes
    RealArray d_noise_shown;    // and the share that it removes

    bool d_smoothing = false;
    float d_roughness = 0;
    float d_least_weight = 0;
    ComplexArray d_raw;  // each carrier on its own
    RealArray d_weights; // its precision; zero until that is known
    ComplexArray d_taps;
    RealArray d_error_var;
};

/// A Kalman filter on the common phase error, which a residual frequency offset rotates.
class CommonPhase {
public:
    /// Standard deviations, in radians and symbols: of the initial frequency, and of the process
    /// noise on the phase and on the frequency.
    struct Spread {
        double rate;
        double phase_wander;
        double rate_wander;
    };

    /// For a carrier's oscillator.
    CommonPhase();
    explicit CommonPhase(Spread spread) : d_spread(spread), d_rate_var(square(spread.rate)) {}

    /// Moves on to the next symbol.
    void predict();
    /// Adds to the variances of the phase and of its rate.
    void loosen(double phase_var, double rate_var) {
        d_phase_var += phase_var;
        d_rate_var += rate_var;
    }
    /// Takes the posterior of the phase, relative to the prediction.
    void correct(double by, double variance);

    double phase() const { return d_phase; }
    double variance() const { return d_phase_var; }

private:
    Spread d_spread;
    double d_phase = 0;
    double d_rate = 0;
    double d_phase_var = 0;
    double d_covariance = 0;
    double d_rate_var;
};

} // namespace gr::coexist
