// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

namespace gr::coexist {

/// The data's side of the alternation: takes the expected data out of a symbol.
class SoftDecisions {
public:
    explicit SoftDecisions(Index fft_len);

    void set_channel(const ComplexArray& channel);

    /// Decides on `carriers`, taken as data plus noise of variance `noise_var`, and on each
    /// carrier its `excess` more, if given.
    void decide(const ComplexArray& carriers, float noise_var, const float* excess = nullptr);

    /// The carriers minus the posterior mean of the data.
    const ComplexArray& residual() const { return d_residual; }
    /// Each carrier's posterior mean of the noise power.
    const RealArray& errors() const { return d_errors; }
    /// The expectation-maximisation update of the noise variance.
    float noise_var() const { return d_noise_var; }
    /// The share of a small disturbance that shows in the residual; decisions absorb the rest.
    float sensitivity() const { return d_sensitivity; }

    /// The log-likelihood of `carriers` as data plus noise, up to a constant.
    double log_likelihood(const ComplexArray& carriers, float noise_var) const;

private:
    ComplexArray d_channel;
    ComplexArray d_residual;
    RealArray d_errors;
    RealArray d_no_excess;
    float d_noise_var = 0;
    float d_sensitivity = 1;
};

} // namespace gr::coexist
