// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/soft_decisions.h"

namespace gr::coexist {

/// Tells a wrong channel or constellation from noise and interference, where decisions are poor.
class FitCheck {
public:
    /// Takes a symbol whose noise variance is high for its constellation. Returns whether, with
    /// those before it, it shows that an inferred allocation would fit better.
    bool observe(const SoftDecisions& decisions, const ComplexArray& received,
                 const ComplexArray& cleaned, float noise_var);
    /// Takes note of any other symbol.
    void pass();
    /// Notes that inference has taken over, and that a symbol indeed held something else.
    void confirm(const ComplexArray& received);

    Misfit verdict() const { return d_verdict; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_verdict, d_trial, d_confirmed, d_noise, d_tested_noise, d_sums, d_squares,
                d_counts, d_symbols, d_rest, d_evidence, d_interval, d_wait);
    }

private:
    void count_down();
    void watch_noise(float noise_var);
    bool channel_is_wrong(const SoftDecisions& decisions, const ComplexArray& carriers);
    bool allocation_is_wrong(const SoftDecisions& decisions, const ComplexArray& received,
                             const ComplexArray& cleaned, float noise_var);

    Misfit d_verdict = Misfit::none;
    Index d_trial = 0;     // symbols until the verdict on an allocation
    Index d_confirmed = 0; // those of the trial that spoke against it

    float d_noise = 0;        // the recent mean
    float d_tested_noise = 0; // the same, when the tests were last made due

    // For each carrier, sums of its fourth power over the expected one.
    Eigen::ArrayXcd d_sums;
    Eigen::ArrayXd d_squares;
    Eigen::ArrayXd d_counts;
    Index d_symbols = 0; // in them
    Index d_rest = 0;    // symbols until they start again

    double d_evidence = 0; // for an inferred allocation over the given one
    Index d_interval = 0;
    Index d_wait = 0; // symbols until the next comparison
};

} // namespace gr::coexist
