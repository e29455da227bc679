// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/link.h"
#include "solver/cold_solver.h"
#include "symbols/allowance.h"
#include "symbols/budget.h"
#include "symbols/error_meter.h"
#include "symbols/stitcher.h"
#include "tracker/forecast.h"
#include "tracker/tracker.h"

#include <gnuradio/coexist/symbol_canceller.h>

namespace gr::coexist {

/// The tracker's front end for a stream of OFDM symbols: predicts the radar, subtracts it, decides,
/// and gives the tracker the decision residual. The one-symbol solver handles what is not
/// predicted.
class SymbolCancellerImpl final : public SymbolCanceller {
public:
    /// `subpulse` is in FFT order.
    SymbolCancellerImpl(const Layout& layout, const ComplexArray& subpulse, Index code_len,
                        double noise_var, bool any_length);

    void set_channel(const Complex* channel) override;
    void process(const Complex* received, Complex* cleaned, bool equalize) override;
    void variance(float* out, bool equalize) const override;
    void removed(Complex* out) const override {
        to_shifted((d_received - d_cleaned) * d_unit, out);
    }

    Grid& grid() override { return d_link; }
    void skip(Index samples) override { d_clock += samples; }
    void skip_unknown() override;
    std::string save() override;
    void load(const std::string& bytes) override;
    void set_budget(double seconds) override { d_budget.set(seconds); }

    Index fft_len() const override { return d_size; }
    State state() const override { return d_tracker.state(d_fit.window().end - timeout()); }
    std::vector<EmitterReport> emitters() const override {
        return d_tracker.report(d_clock, d_clock - timeout(), d_unit);
    }
    Index clock() const override { return d_clock; }
    Index over_budget() const override { return d_over_budget; }
    double noise_var() const override { return d_noise * square<double>(d_unit); }
    double link_power() const override { return d_link.signal_power() * square<double>(d_unit); }
    double residue() const override { return d_error.power() * square<double>(d_unit); }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_size, d_any_length, d_given_noise, d_subpulse, d_fft, d_link, d_decisions,
                d_excision, d_solver, d_tracker, d_fit, d_error, d_forecast, d_budget, d_stitcher,
                d_shapeless, d_audits, d_allowance, d_solved_freedom, d_given_channel, d_unit,
                d_usable, d_clock, d_over_budget, d_noise, d_errors, d_excess, d_tails,
                d_symbol_noise, d_residual, d_absorbed, d_loudest, d_received, d_cleaned, d_samples,
                d_spectrum);
    }

private:
    /// The fits of one symbol that have been tried.
    struct Contest {
        double best;           ///< log-likelihood
        bool replaced = false; ///< whether a solver's has beaten the tracker's
    };

    /// Samples for which a pulse that is not tracked counts as recent.
    Index timeout() const;
    Index pitch() const { return d_size + d_link.mean_prefix(); }
    float given_noise() const;
    float least_noise() const;
    void start_afresh();
    bool subtract_forecast(Span window);
    void account(double error);
    void clean(Span window);
    void decide_once(float noise_var);
    void decide(int passes);
    void subtract_samples();
    bool alternate(int passes);
    std::vector<Burst> find_remaining(double margin);
    Emitters guess(const CodeModel& model, const std::vector<Burst>& bursts);
    void solve_remainder(const std::vector<Burst>& bursts);
    CodeModel compete(Contest& contest, const ComplexArray& given, Effort effort, double taken);
    bool seek_long(Contest& contest, const std::vector<Burst>& bursts);
    void solve_outlier();
    bool unexplained() const;
    Emitters guess_long();
    bool overfitted() const;
    bool can_solve() const;
    bool wants_audit();
    double noise_threshold() const;
    void check_shapes();
    void take(const Solution& solution, const ComplexArray& given);
    void blank_remainder();
    void average_noise(float measured);
    void track_noise();

    Index d_size;
    bool d_any_length;
    double d_given_noise;
    ComplexArray d_subpulse;
    Fft d_fft;
    Link d_link;
    SoftDecisions d_decisions;
    Excision d_excision;
    ColdSolver d_solver;
    Tracker d_tracker;
    ArrivalFit d_fit;
    ErrorMeter d_error;
    Forecast d_forecast;
    Budget d_budget;
    Stitcher d_stitcher;
    Index d_shapeless = 0; // symbols solved since the tracker last had a shape
    Backoff d_audits;
    Allowance d_allowance;
    double d_solved_freedom = 0; // of the model that the solver last found

    ComplexArray d_given_channel;
    float d_unit = 0;      // scales the tracker's amplitudes to the caller's
    bool d_usable = false; // the last symbol
    Index d_clock = 0;
    Index d_over_budget = 0;

    float d_noise = 0;  // tracked over the symbols that were left clean
    RealArray d_errors; // the same for each carrier
    RealArray d_excess; // on the carriers where that is well above the noise
    double d_tails = 0; // their energy
    float d_symbol_noise = 0;
    Noise d_residual;      // of the samples that the tracker is given
    double d_absorbed = 0; // the share of it that the last symbol's fit absorbed
    float d_loudest = 0;   // of the recent symbols

    ComplexArray d_received;
    ComplexArray d_cleaned;
    ComplexArray d_samples;
    ComplexArray d_spectrum;
};

} // namespace gr::coexist
