// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/posteriors.h"

namespace gr::coexist {

/// The data step of the alternation: subtracts the posterior mean of the data from a symbol.
class SoftDecisions {
public:
    explicit SoftDecisions(Index fft_len);

    /// For QPSK of unit power on every carrier, which has a fast path.
    void set_channel(const ComplexArray& channel);
    /// For anything else. `channel_var` is the variance of each tap's error, and `phase_var` that
    /// of a phase common to them all, which the decisions then estimate.
    void set_symbol(const SymbolPlan& plan, const ComplexArray& channel,
                    const RealArray& channel_var, double phase_var);
    bool plain() const { return d_plain; }

    /// Decides on `carriers`, taken as data plus noise of variance `noise_var`, plus a variance of
    /// `excess` on each carrier, if given.
    void decide(const ComplexArray& carriers, float noise_var, const float* excess = nullptr);

    /// The carriers minus the posterior mean of the data. Unless `plain`, the noisier carriers
    /// are weighted down.
    const ComplexArray& residual() const { return d_residual; }
    /// Each carrier's posterior mean of the noise power.
    const RealArray& errors() const { return d_errors; }
    /// The expectation-maximisation update of the noise variance.
    float noise_var() const { return d_noise_var; }
    /// The share of a small disturbance that shows in the residual; decisions absorb the rest.
    float sensitivity() const { return d_sensitivity; }

    /// The channel, with the common phase as it now stands.
    const ComplexArray& channel() const { return d_channel; }
    /// The variance that the channel's error adds to each carrier.
    const RealArray& channel_noise() const { return d_channel_noise; }
    float phase() const { return d_phase; }
    float phase_var() const { return d_phase_var; }
    void set_phase(float phase);

    /// These two are not for the fast path.
    const SymbolPlan& plan() const { return d_plan; }
    const Posteriors& posteriors() const { return d_posteriors; }
    /// The likeliest values, after `decide` on these carriers.
    ComplexArray decisions(const ComplexArray& carriers) const;

    /// The log-likelihood of `carriers` as data plus noise, up to a constant.
    double log_likelihood(const ComplexArray& carriers, float noise_var);

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_plain, d_channel, d_residual, d_errors, d_no_excess, d_noise_var, d_sensitivity,
                d_plan, d_posteriors, d_gains, d_used, d_data_power, d_channel_noise, d_precision,
                d_sensitivities, d_expected, d_phase, d_phase_prior, d_phase_var);
    }

private:
    void weigh(const ComplexArray& carriers, float noise_var, const float* excess);
    bool fit_phase();

    bool d_plain = true;
    ComplexArray d_channel;
    ComplexArray d_residual;
    RealArray d_errors;
    RealArray d_no_excess;
    float d_noise_var = 0;
    float d_sensitivity = 1;

    SymbolPlan d_plan;
    Posteriors d_posteriors;
    RealArray d_gains;
    RealArray d_used; // 1 or 0, or a probability where it is inferred
    RealArray d_data_power;
    RealArray d_channel_noise;
    RealArray d_precision;
    RealArray d_sensitivities; // each carrier's sensitivity
    ComplexArray d_expected;
    float d_phase = 0;
    float d_phase_prior = 0;
    float d_phase_var = 0;
};

} // namespace gr::coexist
