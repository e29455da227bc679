// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/excess.h"
#include "samples/recall.h"
#include "samples/residue_meter.h"
#include "samples/treatment.h"
#include "tracker/catalogue.h"
#include "tracker/credit.h"

#include <gnuradio/coexist/pulse_canceller.h>

namespace gr::coexist {

/// The tracker's front end for raw samples, in which the link itself is the noise. It cuts the
/// stream into windows between the pulses, and blanks what the tracker leaves.
class PulseCancellerImpl final : public PulseCanceller {
public:
    explicit PulseCancellerImpl(Settings settings);

    /// What it has learnt, on its own clock. It may be replaced after a flush.
    const Learnt& learnt() const { return d_learnt; }
    void set_learnt(Learnt learnt);

    void process(const Complex* samples, Index n, Cleaned& out) override;
    void flush(Cleaned& out) override;
    void forget() override;
    Profile profile() const override { return d_catalogue.profile(d_learnt.radars.emitters()); }
    void set_profile(Profile profile) override;
    Index settled() const override { return d_catalogue.settled(); }
    double work() const override { return d_work + work_per_sample * d_recall.work(); }
    void rewind() override;
    void note_link(double power) override;
    void teach(Span window, const Complex* samples, const float* known, double noise_var) override;
    void skip(Index samples) override;
    void skip_unknown() override;
    std::string save() override;
    void load(const std::string& bytes) override;

    Index held() const override { return d_backlog.span().end - d_given; }
    Index clock() const override { return d_given; }
    State state() const override { return d_learnt.radars.state(recently()); }
    std::vector<EmitterReport> emitters() const override {
        return d_learnt.radars.report(d_given, d_given - radar_memory, d_learnt.unit);
    }
    double link_power() const override { return d_learnt.link.loudest().power; }
    double residue() const override { return d_error.power() * square<double>(d_learnt.unit); }
    Index clipped() const override { return d_learnt.rails.clipped(); }
    double clipping_db() const override { return d_learnt.rails.recent_db(); }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_settings, d_backlog, d_detector, d_learnt, d_catalogue, d_recall, d_fit,
                d_early_sweeps, d_error, d_excess, d_trials, d_fits, d_early_fits, d_clock, d_given,
                d_classified, d_work, d_rewound, d_window);
    }

private:
    static_assert(latency == Detector::lead + Detector::stride + detection_reach);
    /// Limits on testing candidate shapes: the shares of the stream that their matched filters may
    /// process, and the most samples that can be saved up.
    static constexpr double locked_trials = 0.1;
    static constexpr double unlocked_trials = 0.6;
    static constexpr double most_trial_work = 2e6;

    /// The work that fits may take for each sample, and the most that can be saved up. In debt no
    /// pulse is searched for, and what was not predicted is excised.
    static constexpr double fit_work = 100;
    static constexpr double most_fit_work = 2e7;

    /// With the full look-ahead, one pass both trains and gives the output. With less, an early
    /// pass gives the output and a late one trains.
    enum class Pass { only, early, late };

    bool short_look_ahead() const { return d_settings.look_ahead < latency; }
    Index recently() const { return d_fit.arrivals.window().end - radar_memory; }
    void forget_radars();
    Index unlearnt() const { return d_backlog.span().end - d_clock; }
    void next_window(Cleaned& out);
    void next_hop(Cleaned& out);
    Cleaned clean(Span window, Complex* samples, Pass pass, Complex* model = nullptr,
                  std::vector<Risk>* risks = nullptr);
    Cleaned detect(Span window, Complex* samples);
    void rescale(double link_power);
    bool recall(const FitContext& context);
    bool fit(Span window, const FitContext& context, const Complex* samples,
             WindowTreatment& treatment);

    Settings d_settings;
    Backlog d_backlog;
    Detector d_detector;
    Learnt d_learnt;
    Catalogue d_catalogue;
    Recall d_recall;
    WindowFit d_fit;
    ClutterFit d_early_sweeps; // those of the early pass, which runs ahead
    ResidueMeter d_error;
    Excess d_excess;
    Credit d_trials{most_trial_work};
    Credit d_fits{most_fit_work};
    Credit d_early_fits{most_fit_work};
    Index d_clock = 0;      // up to which it has learnt
    Index d_given = 0;      // and given samples out
    Index d_classified = 0; // by the survey
    double d_work = 0;
    bool d_rewound = false;
    ComplexArray d_window; // the samples of one that does not go out whole
};

} // namespace gr::coexist
