// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/soft_decisions.h"
#include "solver/code_search.h"
#include "solver/excision.h"

namespace gr::coexist {

struct Solution {
    /// The model's spectrum, plus any bursts that the model does not describe.
    ComplexArray interference;
    CodeModel model;
    /// The variance that the decisions see: the noise, and the estimate's error.
    float noise_var = 0;
    double log_likelihood = 0;
    /// The common phase that the decisions settled on.
    float phase = 0;
    /// The share of the noise that the estimate absorbed: its degrees of freedom per carrier.
    float absorbed = 0;

    template <typename Archive>
    void members(Archive& archive) {
        archive(interference, model, noise_var, log_likelihood, phase, absorbed);
    }
};

/// The extrinsic correction would grow without bound as a fit absorbs everything.
constexpr double most_absorbed = 0.7;

/// The share of a symbol's noise that a fit with these degrees of freedom absorbs.
inline float absorbed_share(double freedom, Index fft_len) {
    return static_cast<float>(std::min(freedom / fft_len, most_absorbed));
}

enum class Effort {
    quick,  ///< a few rounds with a radar that is only sparse in time
    bursts, ///< the same, until it settles
    full,
    long_pulses ///< no code, but pulses of any length that are sparse in time and frequency
};

/// The strengthened 2-AltMin: separates radar from data in one symbol, with no history.
///
/// Soft decisions and radar fits exchange extrinsic values, so neither confirms its own mistakes.
/// Arrays are in FFT order, and scaled so that their powers stay well within a float.
class ColdSolver {
public:
    ColdSolver(const ComplexArray& subpulse, Index code_len);

    /// `data` is set up for this symbol. `noise_var` is zero if unknown.
    /// The result is valid until the next call.
    const Solution& solve(const ComplexArray& received, const SoftDecisions& data, float noise_var,
                          Effort effort = Effort::full);

    /// The code and echoes in a spectrum that holds no data.
    const CodeModel& deconvolve(const ComplexArray& spectrum, float least_noise);

    /// The work done since construction, in FFT equivalents.
    double work() const { return d_search.fit().work() + d_bursts.work(); }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_size, d_subpulse, d_decisions, d_bursts, d_search, d_best, d_received, d_estimate,
                d_extrinsic, d_cleaned, d_target, d_fitted, d_weights, d_absorbed, d_noise_var,
                d_least_noise);
    }

private:
    void decide(int passes);
    void accept(const ComplexArray& estimate, double absorbed);
    bool bursts_stand_out(const ComplexArray& spectrum);
    void fit_bursts(const ComplexArray& known, double absorbed, int rounds);
    bool fit_long(std::optional<float> (Excision::*extract)(ComplexArray&));
    bool aim();
    void fit_pulses();
    void keep_if_better(const CodeModel& model, double margin);

    Index d_size;
    ComplexArray d_subpulse;
    SoftDecisions d_decisions;
    Excision d_bursts;
    CodeSearch d_search;
    Solution d_best;

    ComplexArray d_received;
    ComplexArray d_estimate;  // of the radar
    ComplexArray d_extrinsic; // the same, without each carrier's own contribution
    ComplexArray d_cleaned;   // received - extrinsic
    ComplexArray d_target;    // the radar plus white noise, as the decisions see it
    ComplexArray d_fitted;    // the pulse model's spectrum
    RealArray d_weights;      // of each carrier in its fit
    float d_absorbed = 0;
    float d_noise_var = 0;
    float d_least_noise = 0;
};

} // namespace gr::coexist
