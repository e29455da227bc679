// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/budget.h>
#include <gnuradio/coexist/cold_solver.h>
#include <gnuradio/coexist/link.h>
#include <gnuradio/coexist/pulse_tracker.h>

namespace gr::coexist {

/// The tracker's front end for a stream of OFDM symbols: predicts the radar, subtracts it,
/// decides, and hands the tracker what the decisions leave. The cold solver takes the rest.
class SymbolCanceller {
public:
    /// `subpulse` is in FFT order. `noise_var` is zero if unknown.
    SymbolCanceller(const ComplexArray& subpulse, Index cp_len, Index code_len, double noise_var,
                    Link link);

    /// Arrays here are in shifted order, at any scale.
    void set_channel(const Complex* channel);
    void process(const Complex* received, Complex* cleaned, bool equalize);
    /// The variance of what disturbs each of the carriers that `process` last gave.
    void variance(float* out, bool equalize) const;
    /// What it took from that symbol.
    void removed(Complex* out) const { to_shifted((d_received - d_cleaned) * d_unit, out); }
    Link& link() { return d_link; }

    void skip(Index samples) { d_clock += samples; }
    void skip_unknown();
    void set_budget(double seconds) { d_budget.set(seconds); }

    Index fft_len() const { return d_size; }
    /// Samples for which a pulse that is not followed counts as recent.
    Index patience() const;
    State state() const { return d_tracker.state(patience()); }
    const PulseTracker& tracker() const { return d_tracker; }
    Index clock() const { return d_clock; }
    Index over_budget() const { return d_over_budget; }
    /// The caller's amplitude of one unit of the tracker's.
    double unit() const { return d_unit; }
    double noise_var() const { return d_noise * square<double>(d_unit); }
    double signal_power() const { return d_link.signal_power() * square<double>(d_unit); }

private:
    void start_afresh();
    void clean(Span window);
    void subtract_pulses();
    void decide(int passes);
    bool looks_like_noise();
    bool bursts_remain();
    bool refit(bool may_search);
    void solve_remainder();
    void blank_remainder();
    void track_noise();

    Index d_size;
    Index d_cp_len;
    Index d_code_len;
    double d_given_noise;
    ComplexArray d_subpulse;
    Fft d_fft;
    Link d_link;
    SoftDecisions d_decisions;
    Bursts d_bursts;
    ColdSolver d_solver;
    PulseTracker d_tracker;
    Budget d_budget;

    ComplexArray d_given_channel;
    float d_unit = 0;
    bool d_usable = false; // the last symbol
    Index d_clock = 0;
    Index d_symbols = 0;
    Index d_over_budget = 0;

    float d_noise = 0;  // tracked over the symbols that were left clean
    RealArray d_errors; // the same for each carrier
    RealArray d_excess; // on the carriers where that is well above the noise
    float d_symbol_noise = 0;
    float d_residual_noise = 0;

    ComplexArray d_received;
    ComplexArray d_cleaned;
    ComplexArray d_samples;
    ComplexArray d_spectrum;
    std::array<RealArray, 2> d_sums;
};

} // namespace gr::coexist
