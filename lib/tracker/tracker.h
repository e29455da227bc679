// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/acquisition.h"
#include "tracker/arrival_fit.h"
#include "tracker/backoff.h"

#include <gnuradio/coexist/report.h>

namespace gr::coexist {

/// Follows pulse trains on the sample clock, through windows of radar plus noise.
///
/// A front end opens a window, puts its samples into `fit()`, fits the pulses, and closes it.
/// How the wanted signal is removed is the front end's business.
class Tracker {
public:
    /// Predicts the pulses in a window that is later than the last that was closed. One that is not
    /// for `learning` is left open.
    void open(Span window, bool learning = true);

    ArrivalFit& fit() { return d_fit; }
    const ArrivalFit& fit() const { return d_fit; }

    /// Looks in the residual for unpredicted pulses of the known shapes; returns how many.
    /// Without `cause` it seldom does, and then for echoes too faint to stand out.
    int search(const Noise& noise, bool cause);

    /// Has the shapes that change from pulse to pulse take in this window's change.
    void follow(const Noise& noise);

    /// Whether bursts remain, or pulses that look like patches.
    bool surprised(const std::vector<Burst>& bursts) const;
    /// The window, less the pulses that are above suspicion. Every other attempt at a guess trusts
    /// none, in case a shape that seems to fit is a blend of echoes.
    Sighting unexplained(const Noise& noise, const std::vector<Burst>& bursts) const;
    const std::deque<Sighting>& sightings() const { return d_acquisition.sightings(); }
    /// Counts a surprising window, and says whether guesses from it would be tried.
    bool wants_guesses();

    /// The samples that trials of guesses have been through, since the last call.
    double take_trial_work() { return std::exchange(d_trial_work, 0.0); }

    /// Learns from a window that held no surprise.
    void close(const Noise& noise);
    /// Learns from one that did, and tries the guesses at a new shape.
    void close(const Noise& noise, Emitters guesses);
    /// Learns from one that proved to hold no radar at all.
    void close_empty(const Noise& noise);
    /// Counts a window, just closed, that the model explained badly, and a code and echoes with
    /// this `freedom` better. After enough, a cloud takes the place of paths, or gives way to them.
    void gather(const Noise& noise, double freedom);
    /// Learns more of the steady shapes from an old window, whose noise has since been lowered.
    /// Its samples count only where `known` is 1.
    void revise(const Sighting& seen, const RealArray& known);
    /// For interference that the tracker was not shown.
    void note_interference() { d_last_interference = d_fit.window().end; }

    /// Takes the energy of the error that the front end expects in what it made of the window.
    void account(double energy, Index patience);
    /// The recent mean power of that error.
    double residue() const { return d_residue / (d_residue_samples + 1); }

    /// For when the noise proves to have been larger than was said, by `factor`.
    void distrust(double factor);
    /// For when the pulses in the window have left more than their shapes account for.
    void doubt(double factor);
    /// For a jump of the clock by an unknown amount.
    void forget_timing();

    /// `patience` is how many samples a pulse counts for, while nothing is locked.
    State state(Index patience) const;
    /// Whether a radar whose pulses are under this power was heard of late, and is not locked.
    bool seeks(double power, Index patience) const;
    const Emitters& emitters() const { return d_emitters; }
    /// The radars that count at `now`. `unit` is the caller's amplitude of one of the tracker's.
    std::vector<EmitterReport> report(Index now, Index patience, double unit) const;

private:
    /// Whether an emitter is locked, or was heard after `since` and is no residue of another.
    bool current(const Emitter& emitter, Index since) const;
    Sighting sighting(const Noise& noise) const;
    void learn(const Noise& noise, bool surprised);

    ArrivalFit d_fit;
    Coverage d_coverage;
    Acquisition d_acquisition;
    Emitters d_emitters;
    std::unique_ptr<Emitter> d_clouded;     // whose place the cloud took
    std::vector<const Emitter*> d_followed; // in this window
    Backoff d_searches;
    Backoff d_trials;
    double d_trial_work = 0;
    bool d_thorough = false;
    double d_cloud_term = 8; // pulses a tap
    double d_trouble = 0;    // windows that `gather` counted, less a quarter of all
    Index d_windows = 0;     // with pulses
    Index d_calm = 0;        // windows since the last surprise
    Index d_last_interference = -1;
    double d_residue = 0;
    double d_residue_samples = 0;
};

} // namespace gr::coexist
