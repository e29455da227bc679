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

    /// Looks in the residual for unpredicted pulses of the known shapes; returns how many. Without
    /// `cause` it searches only occasionally, for echoes under the burst threshold.
    int search(const Noise& noise, bool cause);

    /// Updates the time-varying shapes from this window, before they are subtracted.
    void follow(const Noise& noise);

    /// Whether the model mismatches the window: bursts remain, or unpredicted pulses are suspect.
    bool mismatched(const std::vector<Burst>& bursts) const;
    /// The window, less the pulses that are not suspect. On alternate attempts none is subtracted,
    /// in case a shape that seems to fit is a blend of echoes.
    Sighting unexplained(const Noise& noise, const std::vector<Burst>& bursts) const;
    const std::deque<Sighting>& sightings() const { return d_acquisition.sightings(); }
    /// Counts a mismatched window, and says whether candidate shapes from it would be tested.
    bool wants_guesses();

    /// The samples that tests of candidate shapes have processed since the last call.
    double take_trial_work() { return std::exchange(d_trial_work, 0.0); }

    /// Learns from a window with no mismatch.
    void close(const Noise& noise);
    /// Learns from one with a mismatch, and tests the candidates for a new shape.
    void close(const Noise& noise, Emitters guesses);
    /// Learns from one that proved to hold no radar at all.
    void close_empty(const Noise& noise);
    /// Counts a window, just closed, that the model explained badly. After enough of them, a cloud
    /// replaces the paths, or the reverse. `freedom` is the degrees of freedom of the one-symbol
    /// solver's model, which a cloud must not far exceed.
    void gather(const Noise& noise, double freedom);
    /// Trains the constant shapes again on an old window, whose noise has since been lowered. Its
    /// samples count only where `known` is 1.
    void revise(const Sighting& seen, const RealArray& known);
    /// For interference that the tracker was not shown.
    void note_interference() { d_last_interference = d_fit.window().end; }

    /// Accumulates the expected error energy of the front end's output for this window.
    void account(double energy, Index timeout);
    /// The recent mean power of that error.
    double residue() const { return d_residue / (d_residue_samples + 1); }

    /// Inflates every shape's variance, when the noise proves to have been `factor` times larger.
    void inflate_variance(double factor);
    /// The same for the cores of this window's pulses, when their residual is larger than expected.
    void inflate_core_variance(double factor);
    /// For a jump of the clock by an unknown amount.
    void forget_timing();

    /// With nothing locked, the state is clear after `timeout` samples without a pulse.
    State state(Index timeout) const;
    /// Whether a radar whose pulses are under this power was detected recently, and is not locked.
    bool seeks(double power, Index timeout) const;
    const Emitters& emitters() const { return d_emitters; }
    /// The radars that are active at `now`. `unit` scales the tracker's amplitudes to the caller's.
    std::vector<EmitterReport> report(Index now, Index timeout, double unit) const;

private:
    /// Whether an emitter is locked, or was detected after `since` and is no residue of another.
    bool current(const Emitter& emitter, Index since) const;
    Sighting sighting(const Noise& noise) const;
    void learn(const Noise& noise, bool mismatched);

    ArrivalFit d_fit;
    Coverage d_coverage;
    Acquisition d_acquisition;
    Emitters d_emitters;
    std::unique_ptr<Emitter> d_clouded;     // the one that the cloud replaced
    std::vector<const Emitter*> d_followed; // in this window
    Backoff d_searches;
    Backoff d_trials;
    double d_trial_work = 0;
    bool d_thorough = false;
    double d_cloud_term = 8; // pulses per tap, before paths get another chance
    double d_failures = 0;   // windows that `gather` counted, less a quarter of all
    Index d_windows = 0;     // with pulses
    Index d_matched = 0;     // windows since the last mismatch
    Index d_last_interference = -1;
    double d_residue = 0;
    double d_residue_samples = 0;
};

} // namespace gr::coexist
