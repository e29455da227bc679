// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/window_fit.h"
#include "tracker/credit.h"
#include "tracker/error_meter.h"

#include <gnuradio/coexist/pulse_canceller.h>

namespace gr::coexist {

/// The tracker's front end for raw samples, in which the link itself is the noise. It cuts the
/// stream into windows between the pulses, and blanks what the tracker leaves.
class PulseCancellerImpl final : public PulseCanceller {
public:
    PulseCancellerImpl(Index look_ahead, bool blank) : d_look_ahead(look_ahead), d_blank(blank) {}

    void process(const Complex* samples, Index n, Cleaned& out) override;
    void flush(Cleaned& out) override;
    void forget() override;
    void note_link(double power) override;
    void teach(Span window, const Complex* samples, const float* known, double noise_var) override;
    void skip(Index samples) override;
    void skip_unknown() override { d_learnt.radars.forget_timing(); }

    Index held() const override { return d_backlog.span().end - d_given; }
    Index clock() const override { return d_given; }
    State state() const override { return d_learnt.radars.state(recently()); }
    std::vector<EmitterReport> emitters() const override {
        return d_learnt.radars.report(d_given, d_given - Learnt::timeout, d_learnt.unit);
    }
    double link_power() const override { return d_learnt.link.proven_power(); }
    double residue() const override { return d_error.power() * square<double>(d_learnt.unit); }
    Index clipped() const override { return d_learnt.rails.clipped(); }
    double clipping_db() const override { return d_learnt.rails.recent_db(); }

private:
    static_assert(latency == LinkLevel::lead + LinkLevel::stride + LinkLevel::reach);
    /// Limits on testing candidate shapes: the shares of the stream that their matched filters may
    /// process, and the most samples that can be saved up.
    static constexpr double locked_trials = 0.1;
    static constexpr double unlocked_trials = 0.6;
    static constexpr double most_trial_work = 2e6;

    /// With the full look-ahead, one pass both trains and gives the output. With less, an early
    /// pass gives the output and a late one trains.
    enum class Pass { only, early, late };

    bool short_look_ahead() const { return d_look_ahead < latency; }
    Index recently() const { return d_fit.arrivals.window().end - Learnt::timeout; }
    void forget_radars();
    Index unlearnt() const { return d_backlog.span().end - d_clock; }
    void next_window(Cleaned& out);
    void next_hop(Cleaned& out);
    Cleaned clean(Span window, Complex* samples, Pass pass, Complex* model = nullptr);
    double unblank(Span window, Complex* samples, const std::vector<Span>& fitted) const;
    void rescale(double link_power);
    bool fit(Span window, const LinkStatistics& link, const Complex* samples, bool loud,
             bool learning);
    std::vector<Span> list_pulses(Cleaned& out) const;

    Index d_look_ahead;
    bool d_blank;
    Backlog d_backlog;
    Learnt d_learnt;
    WindowFit d_fit;
    ErrorMeter d_error;
    Credit d_trials{most_trial_work};
    Index d_clock = 0;      // up to which it has learnt
    Index d_given = 0;      // and given samples out
    Index d_classified = 0; // by d_learnt.link
    ComplexArray d_window;  // the samples of one that does not go out whole
};

} // namespace gr::coexist
